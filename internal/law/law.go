// Package law says what each country allows on the Wi-Fi channels, so that a mesh can be planned
// before any of its radios is there to ask. Its facts are those of wireless-regdb, from which
// Linux takes them too. lab/regdb makes the table.
package law

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"meshtune/mesh"
)

// A run is a range of 20 MHz channels that have the same [mesh.Permit].
type run struct {
	first, last, width uint8
	indoor             bool
	// power is in hundredths of a dBm, and check in seconds.
	power, check uint16
}

// An entry of the table has the runs of all countries whose codes it lists.
type entry struct {
	countries string
	runs      []run
}

// A Law is what one country allows. The zero Law is that of no country, and forbids nothing.
type Law struct {
	Country string
	// Outdoor forbids the channels that are for indoors.
	Outdoor bool
	// Permits has each 20 MHz channel on which a radio may start a mesh, indoors at least, in
	// ascending order.
	Permits []mesh.Permit
}

// Of returns the law of a country, by its code of two letters. Without one it is the zero Law.
func Of(country string, outdoor bool) (Law, error) {
	if country == "" {
		return Law{}, nil
	}
	l := Law{Country: strings.ToUpper(country), Outdoor: outdoor}
	at := slices.IndexFunc(table, func(e entry) bool { return slices.Contains(strings.Fields(e.countries), l.Country) })
	if at < 0 {
		return Law{}, fmt.Errorf("wireless-regdb %s has no country %q; give its ISO code, such as GB, DE or US", Release, l.Country)
	}
	for _, r := range table[at].runs {
		for c := mesh.Channel(r.first); c <= mesh.Channel(r.last); c++ {
			if c.Width() == 20 {
				l.Permits = append(l.Permits, mesh.Permit{
					Channel: c, Power: float64(r.power) / 100, Width: int(r.width),
					Indoor: r.indoor || AlsoIndoor(l.Country, c), Check: time.Duration(r.check) * time.Second,
				})
			}
		}
	}
	return l, nil
}

// Permit returns what holds for a channel of any width: the strictest of what holds for its parts.
// It returns false if one of those has no permit.
func (l Law) Permit(c mesh.Channel) (mesh.Permit, bool) {
	var whole mesh.Permit
	for i, part := range c.Parts() {
		at := slices.IndexFunc(l.Permits, func(p mesh.Permit) bool { return p.Channel == part })
		if at < 0 {
			return mesh.Permit{}, false
		}
		p := l.Permits[at]
		if i == 0 {
			whole = p
		}
		whole = mesh.Permit{
			Channel: c, Power: min(whole.Power, p.Power), Width: min(whole.Width, p.Width),
			Indoor: whole.Indoor || p.Indoor, Check: max(whole.Check, p.Check),
		}
	}
	return whole, c.Valid()
}

// Forbids says why a channel may not be used, in words that follow its name, or returns "" if it may.
func (l Law) Forbids(c mesh.Channel) string {
	switch p, permitted := l.Permit(c); {
	case l.Country == "":
		return ""
	case !permitted:
		return "not allowed in " + l.Country
	case l.Outdoor && p.Indoor:
		return "for indoors only in " + l.Country
	case c.Width() > p.Width:
		return "wider than " + l.Country + " allows there"
	}
	return ""
}

// Channels returns those of every width that may be used, in ascending order.
func (l Law) Channels() (channels []mesh.Channel) {
	for c := range mesh.Channel(200) {
		if c.Valid() && l.Forbids(c) == "" {
			channels = append(channels, c)
		}
	}
	return channels
}

// Radar reports whether a radio must watch a channel for radar. With no country, it goes by most.
func (l Law) Radar(c mesh.Channel) bool {
	if p, permitted := l.Permit(c); permitted {
		return p.Check > 0
	}
	return c.Radar()
}

// Weather reports whether a channel needs the long check for weather radar.
func (l Law) Weather(c mesh.Channel) bool {
	p, _ := l.Permit(c)
	return p.Check > time.Minute
}
