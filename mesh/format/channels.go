package format

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"meshtune/mesh"
)

// A tuning is a channel, with its primary if it is wide and the file names that.
type tuning struct{ channel, primary mesh.Channel }

func (t tuning) tune(r *mesh.Radio) { r.Channel, r.Primary = t.channel, t.primary }

var errSixGHz = errors.New("at 6 GHz, which meshtune does not plan")

// bare removes what people write around channels and frequencies.
var bare = strings.NewReplacer(" / ", "/", "mhz", "", " ghz", "g", "ghz", "g", "channel", "", "ch", "")

// words splits a list of channels however it is punctuated. A slash before a width is no mark.
func words(list string) (items []string) {
	isMark := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|[]", r) }
	for word := range strings.FieldsFuncSeq(bare.Replace(strings.ToLower(list)), isMark) {
		parts := strings.FieldsFunc(word, func(r rune) bool { return r == '/' })
		if len(parts) == 2 && parseWidth(parts[1]) != "" {
			parts = []string{parts[0] + "/" + parts[1]}
		}
		// A spreadsheet may group a frequency's digits, as in 5,180. No channel's number is that high.
		if last := len(items) - 1; last >= 0 && len(parts) == 1 && len(items[last]) == 1 && endsAFrequency(parts[0]) {
			items[last] += "." + parts[0]
			continue
		}
		items = append(items, parts...)
	}
	return items
}

func endsAFrequency(word string) bool {
	digits, _, _ := strings.Cut(word, "/")
	digits = strings.TrimSuffix(digits, "g")
	n, err := strconv.Atoi(digits)
	return err == nil && len(digits) == 3 && (digits[0] == '0' || !mesh.Channel(n).Valid())
}

// parseWidth reads 80, 80 MHz, VHT80 or HT40- and returns it as it stands after a slash, or "".
func parseWidth(text string) string {
	text = strings.TrimLeft(strings.TrimSuffix(strings.ToLower(text), "mhz"), "vhte")
	number := strings.TrimRight(text, "+-")
	if n, _ := parseWhole(number); n == 20 || n == 40 || n == 80 || n == 160 {
		return strconv.Itoa(n) + text[len(number):]
	}
	return ""
}

// parseTuning reads a channel's number or its frequency, and the width that may follow a slash.
// 0, - and auto mean none.
func parseTuning(text string) (tuning, error) {
	number, width, wide := strings.Cut(text, "/")
	digits, inGHz := strings.CutSuffix(number, "g")
	n, ok := parseSmall(digits)
	if inGHz || n > 2 && n < 8 && n != math.Trunc(n) {
		n *= 1000
	}
	c := mesh.Channel(n + 0.5)
	switch {
	case number == "" || number == "-" || number == "auto" || ok && n == 0:
		return tuning{}, nil
	case n >= 5925 && n <= 7125:
		return tuning{}, fmt.Errorf("%s is %w", quote(text), errSixGHz)
	case n > 2000:
		c = mesh.ChannelAt(int(c))
	case float64(c) != n:
		ok = false
	}
	if !ok || !c.Valid() {
		return tuning{}, fmt.Errorf("%s is not a Wi-Fi channel", quote(text))
	}
	if !wide {
		return tuning{channel: c}, nil
	}
	d, err := mesh.ParseChandef(strconv.Itoa(int(c)) + "/" + parseWidth(width))
	if err != nil || d.Channel() == c {
		return tuning{channel: d.Channel()}, err
	}
	return tuning{d.Channel(), d.Primary}, nil
}

// parseTunings reads a list of channels.
func parseTunings(list string) ([]tuning, error) {
	r := record{}
	r.set(fieldChannel, list)
	tunings, faults := r.tunings()
	return tunings, nth(faults, 0)
}

// settleFrequency files what stands under frequency as a channel or, as with 2.4 or 60 GHz, as a band.
func (r *record) settleFrequency() {
	text := r.value(fieldFrequency)
	if text == "" {
		return
	}
	r.drop(fieldFrequency)
	f := fieldBand
	for _, word := range words(strings.ReplaceAll(text, "2,4", "2.4")) {
		number, _, _ := strings.Cut(strings.TrimSuffix(word, "g"), "/")
		// 5 and 5.5 are bands, and 5180 and 5.18 are channels.
		if t, _ := parseTuning(word); t.channel != 0 && len(number) > 3 {
			f = fieldChannel
		}
	}
	if r.value(f) == "" {
		r.set(f, text)
	}
}

// tunings returns a record's channels, as its widths, primaries and bands complete them. One
// that cannot be read is unknown, and has a fault.
func (r record) tunings() (tunings []tuning, faults []error) {
	widths, bands, primaries := values(r.value(fieldWidth)), values(r.value(fieldBand)), words(r.value(fieldPrimary))
	for i, word := range words(r.value(fieldChannel)) {
		if width := parseWidth(nth(widths, i)); width != "" && !strings.Contains(word, "/") {
			word += "/" + width
		}
		t, err := parseTuning(word)
		// The channels at 6 GHz are numbered from 1 again.
		if band, _ := parseBands(nth(bands, i)); band == band6GHz && (err != nil || t.channel != 0) {
			t, err = tuning{}, fmt.Errorf("%s is %w", quote(word), errSixGHz)
		}
		if p, _ := parseTuning(nth(primaries, i)); t.channel.Width() > 20 && slices.Contains(t.channel.Parts(), p.channel) {
			t.primary = p.channel
		}
		if tunings = append(tunings, t); err != nil {
			faults = append(faults, err)
		}
	}
	return tunings, faults
}

// readChannels returns where a node's radios or a link are now. A plan does not depend on that, so
// what cannot be read is only noted.
func (d *document) readChannels(r record, noun string) []tuning {
	tunings, faults := r.tunings()
	for _, err := range faults {
		d.note("counted the channel of %s as unknown", noun, r.line, err.Error())
	}
	unread := func(width string) bool { return width != "" && parseWidth(width) == "" }
	if widths := values(r.value(fieldWidth)); len(tunings) > 0 && slices.ContainsFunc(widths, unread) {
		d.note("ignored %s other than 20, 40, 80 or 160 MHz", "width", r.line, quote(r.text(fieldWidth)))
	} else if len(tunings) == 0 && parseWidth(nth(widths, 0)) != "" {
		d.note("ignored %s without a channel beside it", "width", r.line, quote(r.text(fieldWidth)))
	}
	return tunings
}

// channels returns a node's channels in a plan, where each must be right.
func (r record) channels() (channels []mesh.Channel, err error) {
	tunings, faults := r.tunings()
	for _, t := range tunings {
		channels = append(channels, t.channel)
	}
	return channels, nth(faults, 0)
}

// channel returns a link's channel in a plan.
func (r record) channel() (mesh.Channel, error) {
	channels, err := r.channels()
	if err == nil && len(channels) > 1 {
		err = fmt.Errorf("%s is not a Wi-Fi channel", quote(r.text(fieldChannel)))
	}
	return nth(channels, 0), err
}

// parseAllowed reads one list for all radios, or one for each, parted by |.
func parseAllowed(text string) ([][]mesh.Channel, error) {
	if text == "" {
		return nil, nil
	}
	if strings.Count(text, "|") >= maxRadios {
		return nil, fmt.Errorf("more than %d lists", maxRadios)
	}
	var lists [][]mesh.Channel
	for list := range strings.SplitSeq(strings.ReplaceAll(text, " - ", "-"), "|") {
		var channels []mesh.Channel
		if name := strings.ToLower(clean(list)); name != "" && name != "any" {
			items := words(list)
			for i, item := range items {
				if t, err := parseTuning(item); err == nil && t.channel != 0 {
					items[i] = strconv.Itoa(int(t.channel))
				} else if errors.Is(err, errSixGHz) {
					return nil, err
				}
			}
			var err error
			if channels, err = mesh.ParseChannels(strings.Join(items, ",")); err != nil {
				return nil, err
			}
		}
		lists = append(lists, channels)
	}
	return lists, nil
}
