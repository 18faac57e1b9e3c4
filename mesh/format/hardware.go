package format

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"meshtune/mesh"
)

// ordinaryGain is that of the zero [mesh.Antenna], in dBi.
const ordinaryGain = 6.5

// hardware is what a record says of a node's radios. Each field has no value, one for all radios,
// or one for each.
type hardware struct {
	bands                    []bands
	standards                []mesh.Standard
	streams                  []int
	power                    []map[mesh.Channel]float64
	gain, azimuth, beamwidth []float64
}

func (d *document) readHardware(r record) hardware {
	h := hardware{
		bands:     readEach(d, r, fieldBand, "2.4, 5 or both", parseBands),
		standards: readEach(d, r, fieldStandard, "a, n, ac or ax", parseStandard),
		streams:   readEach(d, r, fieldStreams, "1 to 8", parseStreams),
		power:     readEach(d, r, fieldPower, "dBm up to 60", parsePower),
		gain:      readEach(d, r, fieldGain, "dBi up to 60", parseGain),
		azimuth:   readEach(d, r, fieldAzimuth, "degrees from north", parseAzimuth),
		beamwidth: readEach(d, r, fieldBeamwidth, "degrees up to 360", parseBeamwidth),
	}
	// A beam without a direction would count as pointing north.
	azimuths := values(r.value(fieldAzimuth))
	if len(h.beamwidth) == 1 && slices.Contains(azimuths, "") {
		h.beamwidth = slices.Repeat(h.beamwidth, len(azimuths))
	}
	for i, width := range h.beamwidth {
		if _, aimed := parseAzimuth(nth(azimuths, i)); width != 0 && !aimed {
			d.note("ignored %s without an azimuth", "beamwidth", r.line, quote(r.id()))
			h.beamwidth[i] = 0
		}
	}
	if slices.ContainsFunc(h.bands, func(b bands) bool { return b != 0 && b&planned == 0 }) {
		d.note("planned %s as if its radios could use 2.4 and 5 GHz; leave out those for 6 GHz and other bands", "node", r.line, quote(r.text(fieldBand)))
	}
	return h
}

// values splits a field into its value for each radio.
func values(text string) []string {
	if text == "" {
		return nil
	}
	list := strings.Split(strings.ReplaceAll(text, ";", "|"), "|")
	for i := range list {
		list[i] = given(clean(list[i]))
	}
	return list
}

// readEach reads a field's values. Other people's tables use the same headings for other things,
// so a value that makes no sense is unknown, and noted.
func readEach[T any](d *document, r record, f field, expected string, parse func(string) (T, bool)) []T {
	texts := values(r.value(f))
	list, understood := make([]T, len(texts)), false
	for i, text := range texts {
		if text == "" {
			continue
		}
		if value, ok := parse(text); ok {
			list[i], understood = value, true
		} else {
			d.note("ignored %s of "+f.String()+"; expected "+expected, "value", r.line, quote(text))
		}
	}
	if !understood {
		return nil
	}
	return list
}

// count adds the number of values in each field that needs radios to hold it.
func (h hardware) count(lists map[field]int) {
	lists[fieldBand], lists[fieldStreams], lists[fieldPower] = len(h.bands), len(h.streams), len(h.power)
	for f, n := range map[field]int{
		fieldStandard: len(h.standards), fieldGain: len(h.gain), fieldAzimuth: len(h.azimuth), fieldBeamwidth: len(h.beamwidth),
	} {
		if n > 1 {
			lists[f] = n
		}
	}
}

// fit gives the node what its radios have in common, and each radio the rest.
func (h hardware) fit(n *mesh.Node) (err error) {
	antennas := make([]mesh.Antenna, max(len(h.gain), len(h.azimuth), len(h.beamwidth)))
	for i := range antennas {
		antennas[i] = mesh.Antenna{Gain: nth(h.gain, i), Azimuth: nth(h.azimuth, i), Beamwidth: nth(h.beamwidth, i)}
	}
	n.Standard, h.standards = common(h.standards)
	n.Antenna, antennas = common(antennas)
	for i := range n.Radios {
		r := &n.Radios[i]
		r.Standard, r.Antenna, r.Streams, r.Power = nth(h.standards, i), nth(antennas, i), nth(h.streams, i), nth(h.power, i)
		if r.Allowed, err = nth(h.bands, i).narrow(r.Allowed); err != nil {
			return err
		}
	}
	return nil
}

// common returns the value that all of a list have, or else the list.
func common[T comparable](list []T) (all T, each []T) {
	if slices.ContainsFunc(list, func(v T) bool { return v != list[0] }) {
		return all, list
	}
	return nth(list, 0), nil
}

// parseStandard reads ac, 802.11b/g/n or Wi-Fi 6, and returns the newest standard named.
func parseStandard(text string) (mesh.Standard, bool) {
	text = strings.NewReplacer("ieee", "", "802.11", " ", "80211", " ", "11", " ", "wi-fi", " ", "wifi", " ").Replace(strings.ToLower(text))
	generations := append([]mesh.Standard{""}, mesh.Standards()...)
	newest := 0
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		switch rest := strings.TrimLeft(word, "abgn"); {
		case word == "6" || word == "6e" || word == "7" || word == "he" || rest == "x" || rest == "cax" || word == "be":
			newest = max(newest, 4)
		case word == "5" || word == "vht" || rest == "c" && word != "c":
			newest = max(newest, 3)
		case word == "4" || word == "ht" || rest == "" && strings.Contains(word, "n"):
			newest = max(newest, 2)
		case rest == "":
			newest = max(newest, 1)
		}
	}
	return generations[newest], newest > 0
}

// parseStreams reads 2 or 2x2.
func parseStreams(text string) (int, bool) {
	text, _, _ = strings.Cut(strings.ToLower(text), "x")
	n, ok := parseWhole(text)
	return n, ok && n >= 1 && n <= 8
}

// parsePower reads one level for all channels, or one for each as in "36:23 149:14".
func parsePower(text string) (map[mesh.Channel]float64, bool) {
	if level, ok := parseMeasure(text, "dbm"); ok {
		return everywhere(level), math.Abs(level) <= 60
	}
	power := map[mesh.Channel]float64{}
	for _, item := range pairs(text) {
		c, level, ok := parsePair(item)
		if !ok || math.Abs(level) > 60 {
			return nil, false
		}
		power[c] = level
	}
	return power, true
}

func everywhere(level float64) map[mesh.Channel]float64 {
	power := map[mesh.Channel]float64{}
	for _, c := range slices.Concat(channelsIn[band2GHz], channelsIn[band5GHz]) {
		if c.Width() == 20 {
			power[c] = level
		}
	}
	return power
}

// parseGain reads dBi, as data sheets give it. 0 is how exports say that it is unknown.
func parseGain(text string) (float64, bool) {
	dBi, ok := parseMeasure(text, "dbi", "db")
	if dBi = hundredths(dBi); dBi == 0 {
		return 0, ok
	}
	return hundredths(dBi - ordinaryGain), ok && dBi >= -20 && dBi <= 60
}

// isotropic undoes parseGain.
func isotropic(gain float64) float64 {
	if gain == 0 {
		return 0
	}
	return hundredths(gain + ordinaryGain)
}

func hundredths(n float64) float64 { return math.Round(n*100) / 100 }

// parseAzimuth reads degrees or a point of the compass.
func parseAzimuth(text string) (float64, bool) {
	if point := slices.Index(strings.Fields("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"), strings.ToUpper(text)); point >= 0 {
		return 22.5 * float64(point), true
	}
	degrees, ok := parseMeasure(text, "°", "º", "deg")
	return hundredths(math.Mod(hundredths(degrees)+360, 360)), ok && math.Abs(degrees) <= 360
}

func parseBeamwidth(text string) (float64, bool) {
	degrees, ok := parseMeasure(text, "°", "º", "deg")
	return math.Mod(degrees, 360), ok && degrees >= 0 && degrees <= 360 || strings.EqualFold(text, "omni")
}
