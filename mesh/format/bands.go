package format

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"meshtune/mesh"
)

// bands is a set of them. The empty set means any.
type bands uint8

const (
	band2GHz bands = 1 << iota
	band5GHz
	band6GHz
	// bandOther is one without Wi-Fi's channels, such as 60 GHz or 900 MHz.
	bandOther

	planned = band2GHz | band5GHz
)

// bandAt returns the band of a frequency in GHz or MHz.
func bandAt(frequency float64) bands {
	if frequency > 100 {
		frequency /= 1000
	}
	switch {
	case frequency == 2 || frequency >= 2.3 && frequency <= 2.5:
		return band2GHz
	case frequency >= 4.9 && frequency < 5.925:
		return band5GHz
	case frequency >= 5.925 && frequency <= 7.125:
		return band6GHz
	}
	return bandOther
}

// parseBands reads 2.4, 5 GHz, 5g, 2.4/5 or dual.
func parseBands(text string) (set bands, ok bool) {
	switch fold(text) {
	case "", "any", "both", "dual", "dualband":
		return 0, true
	}
	text = strings.ReplaceAll(text, "2,4", "2.4")
	for number := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsDigit(r) && r != '.' }) {
		frequency, ok := parseSmall(number)
		if !ok {
			return 0, false
		}
		set |= bandAt(frequency)
	}
	return set, set != 0
}

// channelsIn lists the channels, of every width, of each band that is planned.
var channelsIn = func() map[bands][]mesh.Channel {
	all := map[bands][]mesh.Channel{}
	for c := range mesh.Channel(200) {
		if c.Valid() {
			band := bandAt(float64(c.Frequency()))
			all[band] = append(all[band], c)
		}
	}
	return all
}()

// narrow returns the allowed channels that are in the bands. An empty list means any.
func (b bands) narrow(allowed []mesh.Channel) ([]mesh.Channel, error) {
	within := channelsIn[b&planned]
	switch {
	case within == nil:
		return allowed, nil
	case allowed == nil:
		return slices.Clone(within), nil
	}
	left := slices.DeleteFunc(slices.Clone(allowed), func(c mesh.Channel) bool { return !slices.Contains(within, c) })
	if len(left) == 0 {
		return nil, fmt.Errorf("none of the allowed channels %s is in its band", mesh.FormatChannels(allowed))
	}
	return left, nil
}

var bandNames = map[bands]string{band2GHz: "2.4", band5GHz: "5"}

// formatAllowed writes allowed channels as a band, if they are all of one, or else as a list.
func formatAllowed(allowed []mesh.Channel) (band, list string) {
	for b, name := range bandNames {
		if slices.Equal(allowed, channelsIn[b]) {
			return name, ""
		}
	}
	return "", mesh.FormatChannels(allowed)
}
