package format

import "strings"

// kml reads placemarks: points as nodes and lines as links.
type kml struct {
	drawing
	// mark is the placemark that is being read.
	mark feature
	// folders holds the names of those that are open.
	folders []string
}

func (k *kml) begin(open []element) error {
	switch e := open[len(open)-1]; e.name {
	case "folder":
		k.folders = append(k.folders, "")
	case "placemark":
		k.mark = feature{record: record{line: e.line}}
		for _, name := range k.folders {
			k.mark.set(fieldHint, name)
		}
	case "polygon", "linearring", "model", "track":
		k.mark.otherShape = quote(k.mark.id())
	case "networklink":
		k.note("did not follow %s to other files; export the data itself", "network link", e.line, "NetworkLink")
	}
	return nil
}

func (k *kml) end(open []element, text string) error {
	if len(open) == 1 {
		return k.join()
	}
	e, parent := open[len(open)-1], open[len(open)-2]
	switch e.name {
	case "folder":
		k.folders = k.folders[:len(k.folders)-1]
	case "placemark":
		return k.add(k.mark)
	case "simpledata":
		k.mark.add(e.attribute("name"), text)
	}
	switch parent.name + "/" + e.name {
	case "folder/name":
		k.folders[len(k.folders)-1] = text
	case "placemark/name":
		k.mark.set(fieldName, text)
	case "placemark/description":
		k.mark.set(fieldHint, text)
	case "placemark/styleurl": // the last word of one such as #sm_path_dtd
		k.mark.set(fieldHint, text[strings.LastIndexAny(text, "#_-")+1:])
	case "data/value":
		k.mark.add(parent.attribute("name"), text)
	case "point/coordinates":
		return k.plot(&k.mark, splitTuple(text))
	case "linestring/coordinates":
		return k.trace(&k.mark, func(yield func(tuple) bool) {
			// Spaces part the tuples, but people also put one after each comma.
			for vertex := range strings.FieldsSeq(strings.ReplaceAll(text, ", ", ",")) {
				if !yield(splitTuple(vertex)) {
					return
				}
			}
		})
	}
	return nil
}

// splitTuple reads "longitude,latitude" with or without an altitude.
func splitTuple(text string) tuple {
	longitude, rest, _ := strings.Cut(text, ",")
	latitude, _, _ := strings.Cut(rest, ",")
	return tuple{longitude, latitude}
}
