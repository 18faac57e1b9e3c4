package cli

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"meshtune/internal/host/config"
	"meshtune/internal/law"
	"meshtune/mesh"
)

// A Spectrum is what the command line says of the channels to use.
type Spectrum struct {
	// Country may be empty, and Outdoor is nil if it was not said.
	Country string
	Outdoor *bool
	// Channels is nil for the default ones.
	Channels []mesh.Channel

	// installing says that routers will come up on the channels, with nobody to look first.
	installing bool
	// refuses, if not nil, reports whether their system cannot start a mesh on a channel.
	refuses func(c mesh.Channel, radar bool) bool
}

// ParseChannels reads a flag's list of channels, and says what a range at 2.4 GHz came to.
func ParseChannels(list string) ([]mesh.Channel, error) {
	for item := range strings.SplitSeq(list, ",") {
		if run, _ := mesh.ParseChannels(item); len(run) > 1 && run[0].Band() == mesh.Band2GHz {
			warnf("a range counts in 20 MHz steps, so %s is channels %s; for the usual three, write 1,6,11",
				strings.TrimSpace(item), strings.ReplaceAll(strings.Trim(fmt.Sprint(run), "[]"), " ", ", "))
		}
	}
	return mesh.ParseChannels(list)
}

// A sayer tells the user of something that was left out or assumed.
type sayer func(format string, args ...any)

// A licence is a spectrum with its country's law looked up.
type licence struct {
	Spectrum
	law law.Law
}

func (s Spectrum) licence() (licence, error) {
	s.Country = strings.ToUpper(s.Country)
	if err := config.CheckCountry(s.Country); err != nil {
		return licence{}, err
	}
	outdoor := s.Outdoor != nil && *s.Outdoor
	if outdoor && s.Country == "" {
		return licence{}, errors.New("--outdoor needs --country, whose law says which channels are for indoors")
	}
	l, err := law.Of(s.Country, outdoor)
	return licence{s, l}, err
}

// forbids is like [law.Law.Forbids].
func (l licence) forbids(c mesh.Channel) string {
	switch why := l.law.Forbids(c); {
	case why != "":
		return why
	case l.installing && l.law.Weather(c):
		return "to be checked for weather radar for 10 minutes in " + l.Country + ", which Linux does not do"
	case l.refuses != nil && l.refuses(c, l.law.Radar(c)):
		return "beyond what wpa_supplicant can start a mesh on"
	}
	return ""
}

// channels returns those to plan with, and says what there is to know of them.
func (l licence) channels(say sayer) (channels []mesh.Channel, err error) {
	if l.Channels == nil {
		channels, err = l.defaults(say)
	} else {
		channels, err = l.lawful(l.Channels, say)
	}
	indoor := those(channels, func(c mesh.Channel) bool { p, _ := l.law.Permit(c); return p.Indoor })
	if l.Outdoor == nil && len(indoor) > 0 {
		say("%s for indoors only in %s; give --outdoor if a router stands outside, or else --outdoor=false", channelsAre(indoor), l.Country)
	}
	return channels, err
}

// lawful returns those of some listed channels that may be used.
func (l licence) lawful(listed []mesh.Channel, say sayer) ([]mesh.Channel, error) {
	channels := those(listed, func(c mesh.Channel) bool { return l.forbids(c) == "" })
	switch {
	case len(channels) == 0:
		return nil, fmt.Errorf("%s, which leaves none; without --channels, the lawful ones are used", l.objections(listed))
	case len(channels) < len(listed):
		say("%s, which leaves %s", l.objections(listed), mesh.FormatChannels(channels))
	}
	if weak := those(channels, l.law.Weak); len(weak) > 0 {
		say("%s; links that work elsewhere may fail there", l.describeWeak(weak))
	}
	return channels, nil
}

// objections says which of some channels are forbidden, and why.
func (l licence) objections(channels []mesh.Channel) string {
	forbidden := map[string][]mesh.Channel{}
	for _, c := range channels {
		if why := l.forbids(c); why != "" {
			forbidden[why] = append(forbidden[why], c)
		}
	}
	var sentences []string
	for _, why := range slices.Sorted(maps.Keys(forbidden)) {
		sentences = append(sentences, channelsAre(forbidden[why])+" "+why)
	}
	return strings.Join(sentences, ", and ")
}

func (l licence) describeWeak(weak []mesh.Channel) string {
	p, _ := l.law.Permit(weak[0])
	return fmt.Sprintf("%s held to %.0f dBm", channelsAre(weak), p.Power)
}

// enoughChannels is how many a mesh can do with, rather than depend on radar detection, which the
// drivers of many routers lack for a mesh.
const enoughChannels = 4

func (l licence) defaults(say sayer) ([]mesh.Channel, error) {
	channels := l.law.Defaults()
	if l.Country == "" {
		return channels, nil
	}
	where := l.Country
	if l.law.Outdoor {
		where += " outdoors"
	}
	if len(channels) == 0 {
		return nil, fmt.Errorf("no Wi-Fi channel is allowed in %s, by wireless-regdb %s", where, law.Release)
	}
	radar := those(channels, l.law.Radar)
	line := "using channels %s, which are allowed in %s"
	switch {
	case l.installing && len(radar) > 0 && len(channels)-len(radar) >= enoughChannels:
		line += "; if the radios can detect radar, --channels may add " + mesh.FormatChannels(radar)
		channels = slices.DeleteFunc(channels, l.law.Radar)
	case len(radar) == len(channels):
		line += "; radios must detect radar on all of them"
	case len(radar) > 0:
		line += "; radios must detect radar on " + mesh.FormatChannels(radar)
	}
	say(line, mesh.FormatChannels(channels), where)

	var reasons []string
	others := those(l.law.Channels(), func(c mesh.Channel) bool { return c.Width() == 20 && l.forbids(c) == "" })
	if weak := those(others, l.law.Weak); len(weak) > 0 {
		reasons = append(reasons, l.describeWeak(weak))
	}
	if weather := those(others, l.law.Weather); len(weather) > 0 {
		reasons = append(reasons, channelsAre(weather)+" checked for weather radar for 10 minutes")
	}
	if reasons != nil {
		say("left out unless --channels lists them: %s", strings.Join(reasons, ", and "))
	}
	return channels, nil
}

// those returns the channels that something holds for.
func those(channels []mesh.Channel, holds func(mesh.Channel) bool) []mesh.Channel {
	return slices.DeleteFunc(slices.Clone(channels), func(c mesh.Channel) bool { return !holds(c) })
}

func channelsAre(channels []mesh.Channel) string {
	if len(channels) == 1 {
		return "channel " + mesh.FormatChannels(channels) + " is"
	}
	return "channels " + mesh.FormatChannels(channels) + " are"
}
