package mesh

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Channel is an IEEE 802.11 channel number in the 2.4 or 5 GHz band. A wide channel goes by
// the number of its centre: 38 is 36 and 40 bonded to 40 MHz, 42 is 36 to 48 at 80 MHz, and 50
// is 36 to 64 at 160 MHz. The zero Channel means none.
type Channel int

// blocks are the runs of adjacent 20 MHz channels at 5 GHz. Bonding counts from a run's start.
var blocks = [...]struct{ first, last Channel }{{36, 64}, {100, 144}, {149, 177}}

// step is the distance between the numbers of adjacent 20 MHz channels.
const step = 4

// Width returns the channel's width in MHz, or 0 if there is no such channel.
func (c Channel) Width() int {
	if c < 0 || int(c) >= len(widths) {
		return 0
	}
	return int(widths[c])
}

// widths is a table, since nearly everything else follows from the width.
var widths = func() (table [178]uint8) {
	for c := range table {
		table[c] = uint8(widthOf(Channel(c)))
	}
	return table
}()

func widthOf(c Channel) int {
	if c >= 1 && c <= 14 {
		return 20
	}
	for _, b := range blocks {
		if c < b.first || c > b.last {
			continue
		}
		switch offset := c - b.first; {
		case offset%4 == 0:
			return 20
		case offset%8 == 2:
			return 40
		case offset%16 == 6:
			return 80
		case offset%32 == 14:
			return 160
		}
	}
	return 0
}

// Valid reports whether there is such a channel.
func (c Channel) Valid() bool { return c.Width() != 0 }

// Frequency returns the channel's centre in MHz.
func (c Channel) Frequency() int {
	switch {
	case c == 14:
		return 2484
	case c < 14:
		return 2407 + 5*int(c)
	default:
		return 5000 + 5*int(c)
	}
}

// ChannelAt returns the channel centred on a frequency in MHz, or 0 if there is none.
func ChannelAt(mhz int) Channel {
	for _, c := range [...]Channel{14, Channel((mhz - 2407) / 5), Channel((mhz - 5000) / 5)} {
		if c.Valid() && c.Frequency() == mhz {
			return c
		}
	}
	return 0
}

// Primary returns the 20 MHz channel that carries c's beacons: the lowest that c covers.
func (c Channel) Primary() Channel { return c - Channel(max(c.Width()-20, 0)/10) }

// Parts returns the 20 MHz channels that c covers, lowest first.
func (c Channel) Parts() []Channel {
	parts := make([]Channel, c.Width()/20)
	for i := range parts {
		parts[i] = c.Primary() + Channel(step*i)
	}
	return parts
}

// Gap returns the free spectrum between two channels in MHz: 0 for adjacent channels, and
// less for channels that overlap.
func (c Channel) Gap(d Channel) int {
	distance := c.Frequency() - d.Frequency()
	return max(distance, -distance) - (c.Width()+d.Width())/2
}

// Overlaps reports whether two channels share spectrum. A channel overlaps itself.
func (c Channel) Overlaps(d Channel) bool { return c.Gap(d) < 0 }

// Radar reports whether most countries demand radar detection on the channel.
func (c Channel) Radar() bool { return c >= 50 && c <= 144 }

// DefaultChannels returns the 20 MHz channels at 5 GHz that need no radar detection.
func DefaultChannels() []Channel { return []Channel{36, 40, 44, 48, 149, 153, 157, 161, 165} }

// ParseChannels reads a list such as "36-48,149" or "36/80". A range counts in 20 MHz steps. The result
// keeps the list's order and has no channel twice.
func ParseChannels(list string) ([]Channel, error) {
	var channels []Channel
	for item := range strings.SplitSeq(list, ",") {
		if strings.TrimSpace(item) == "" {
			continue
		}
		run, err := parseRun(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		for _, c := range run {
			if !slices.Contains(channels, c) {
				channels = append(channels, c)
			}
		}
	}
	if len(channels) == 0 {
		return nil, errors.New("no channel given; write a list such as 36-48,149")
	}
	return channels, nil
}

// parseRun reads one channel or one range.
func parseRun(item string) ([]Channel, error) {
	from, to, isRange := strings.Cut(strings.ReplaceAll(item, "–", "-"), "-")
	if strings.Contains(from, "/") && to == "" {
		from, isRange = item, false // as in 6/40-
	}
	first, err := parseChannel(from)
	if err != nil || !isRange {
		return []Channel{first}, err
	}
	last, err := parseChannel(to)
	switch {
	case err != nil:
		return nil, err
	case first > last:
		return nil, fmt.Errorf("channel range %s runs backwards", item)
	case first.Width() != 20 || last.Width() != 20:
		return nil, fmt.Errorf("channel range %s must begin and end on 20 MHz channels; list wide channels one by one", item)
	}
	var run []Channel
	for c := first; c <= last; c++ {
		if c.Width() == 20 && (len(run) == 0 || !c.Overlaps(run[len(run)-1])) {
			run = append(run, c)
		}
	}
	return run, nil
}

func parseChannel(text string) (Channel, error) {
	d, err := ParseChandef(text)
	return d.Channel(), err
}

func parseNumber(text string) (Channel, error) {
	text = strings.TrimSpace(text)
	n, err := strconv.Atoi(text)
	if err != nil || !Channel(n).Valid() {
		return 0, fmt.Errorf("%q is not a Wi-Fi channel; those are 1-14, 36-64, 100-144 and 149-177", text)
	}
	return Channel(n), nil
}

// name writes the channel as routers do: 42 is 36/80.
func (c Channel) name() string {
	if c.Width() > 20 {
		return c.Chandef().String()
	}
	return strconv.Itoa(int(c))
}

// FormatChannels writes a list that [ParseChannels] reads, with ranges where they are shorter,
// and wide channels as in 36/80.
func FormatChannels(channels []Channel) string {
	var items []string
	for i := 0; i < len(channels); i++ {
		end := i
		for channels[i].Width() == 20 && end+1 < len(channels) && channels[end+1] == channels[end]+step {
			end++
		}
		if end-i < 2 {
			items = append(items, channels[i].name())
			continue
		}
		items = append(items, fmt.Sprintf("%d-%d", channels[i], channels[end]))
		i = end
	}
	return strings.Join(items, ",")
}
