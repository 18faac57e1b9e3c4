package format

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"meshtune/mesh"
)

// readRadios gives a node its radios, or none if its record says nothing of them. usual is the
// radio count of a node that gives none.
func (d *document) readRadios(r record, n *mesh.Node, usual int) error {
	allowed, err := parseAllowed(r.value(fieldAllowed))
	if err != nil {
		return fmt.Errorf("allowed: %w", err)
	}
	current := d.readChannels(r, "radio")
	pins, err := parsePins(r.value(fieldPinned), current)
	if err != nil {
		return fmt.Errorf("pinned: %w", err)
	}
	gear := d.readHardware(r)
	is2GHz := func(c mesh.Channel) bool { return c.Band() == mesh.Band2GHz }
	if slices.Contains(gear.bands, band6GHz) && !slices.Contains(gear.bands, band2GHz) &&
		(slices.ContainsFunc(slices.Concat(allowed...), is2GHz) || slices.ContainsFunc(pins, func(t tuning) bool { return is2GHz(t.channel) })) {
		return fmt.Errorf("its allowed or pinned channels are %w", errSixGHz)
	}
	lists := map[field]int{fieldAllowed: len(allowed)}
	gear.count(lists)
	count, err := countRadios(r.value(fieldRadios), lists, max(len(current), len(pins)), usual)
	if err != nil {
		return err
	}
	if count > 0 {
		n.Radios = make([]mesh.Radio, count)
	}
	for i := range n.Radios {
		n.Radios[i].Allowed = nth(allowed, i)
		if i < len(current) {
			current[i].tune(&n.Radios[i])
		}
	}
	if err := gear.fit(n); err != nil {
		return err
	}
	for _, t := range pins {
		if !pin(n.Radios, t) {
			return fmt.Errorf("pinned: no free radio may use channel %d", t.channel)
		}
	}
	return nil
}

// countsRadios reports whether a node's record says how many radios it has.
func (r record) countsRadios() bool {
	return r.value(fieldRadios) != "" || slices.ContainsFunc(r.cells, func(c cell) bool {
		return c.field == fieldAllowed && strings.Contains(c.text, "|") || c.field >= fieldBand && c.field <= fieldBeamwidth && len(values(c.text)) > 1
	})
}

// nth returns radio i's value in a field that has none, one for all radios, or one for each.
func nth[T any](values []T, i int) (value T) {
	if len(values) > 0 {
		value = values[i%len(values)]
	}
	return value
}

// countRadios settles a node's radio count, given how many values each field has for its radios,
// and how many channels it names.
func countRadios(text string, lists map[field]int, channels, usual int) (int, error) {
	count, longest := max(usual, channels, 1), slices.Max(slices.Collect(maps.Values(lists)))
	switch {
	case text != "":
		var ok bool
		if count, ok = parseWhole(text); !ok || count < 1 {
			return 0, fmt.Errorf("radios is %s, which is not a count from 1 to %d", quote(text), maxRadios)
		}
	case longest > 1:
		count = longest
	case longest == 0 && channels == 0:
		return 0, nil
	}
	switch {
	case count > maxRadios:
		return 0, fmt.Errorf("%d radios; the limit is %d", count, maxRadios)
	case channels > count:
		return 0, fmt.Errorf("%d channels for %d radios", channels, count)
	}
	for f := range fieldCount {
		switch {
		case lists[f] <= 1 || lists[f] == count:
		case f == fieldAllowed:
			return 0, fmt.Errorf("%d lists of allowed channels for %d radios", lists[f], count)
		default:
			return 0, fmt.Errorf("%d values of %s for %d radios", lists[f], f, count)
		}
	}
	return count, nil
}

// pin fixes a radio on a channel: the one that is there, or else an idle one, or else any.
func pin(radios []mesh.Radio, t tuning) bool {
	may := func(r mesh.Radio) bool { return !r.Pinned && covers(r.Allowed, t.channel) }
	for _, suits := range []func(mesh.Radio) bool{
		func(r mesh.Radio) bool { return r.Channel == t.channel && !r.Pinned },
		func(r mesh.Radio) bool { return r.Channel == t.channel },
		func(r mesh.Radio) bool { return r.Channel == 0 && may(r) },
		may,
	} {
		if i := slices.IndexFunc(radios, suits); i >= 0 {
			if radios[i].Channel != t.channel || t.primary != 0 {
				t.tune(&radios[i])
			}
			radios[i].Pinned = true
			return true
		}
	}
	return false
}

// covers reports whether a list of allowed channels holds c, or all of its parts.
func covers(allowed []mesh.Channel, c mesh.Channel) bool {
	missing := func(part mesh.Channel) bool { return !slices.Contains(allowed, part) }
	return len(allowed) == 0 || !missing(c) || !slices.ContainsFunc(c.Parts(), missing)
}

// parsePins reads a list of channels, or yes for all of the current ones.
func parsePins(text string, current []tuning) ([]tuning, error) {
	none := func(t tuning) bool { return t.channel == 0 }
	switch all, isTruth := parseTruth(text); {
	case !isTruth && !strings.EqualFold(text, "all"):
		pins, err := parseTunings(text)
		return slices.DeleteFunc(pins, none), err
	case isTruth && !all:
		return nil, nil
	}
	if pins := slices.DeleteFunc(slices.Clone(current), none); len(pins) > 0 {
		return pins, nil
	}
	return nil, errors.New("the node has no channels to stay on; list them")
}

// parseForeign reads loads by channel, such as "36:2 40:0.5".
func parseForeign(text string) (map[mesh.Channel]float64, error) {
	if text == "" {
		return nil, nil
	}
	loads := map[mesh.Channel]float64{}
	for _, item := range pairs(text) {
		c, load, ok := parsePair(item)
		if !ok || load < 0 || load > maxWeight {
			return nil, fmt.Errorf("foreign: %s is not a channel and its load, such as 36:1.5", quote(item))
		}
		loads[c] += load
	}
	return loads, nil
}

var pairMarks = strings.NewReplacer("=", ":", ": ", ":", ";", " ", "|", " ")

// pairs splits a list of numbers by channel.
func pairs(text string) []string { return strings.Fields(pairMarks.Replace(text)) }

func parsePair(item string) (mesh.Channel, float64, bool) {
	channel, number, _ := strings.Cut(strings.TrimSuffix(item, ","), ":")
	t, err := parseTuning(channel)
	n, ok := parseSmall(number)
	return t.channel, n, ok && err == nil && t.channel != 0
}
