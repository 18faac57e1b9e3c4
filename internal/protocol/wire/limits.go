package wire

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"meshtune/mesh"
)

// The limits on a message. They are part of the protocol: a sender keeps within them.
const (
	// MaxMessage is in bytes.
	MaxMessage    = 64 << 10
	MaxRadios     = 8
	MaxNeighbours = 200
	MaxBeacons    = 400
	MaxTroubles   = 16
	// MaxControllers is how many a router calls.
	MaxControllers = 4
	// MaxID and MaxText are in bytes.
	MaxID   = 128
	MaxText = 300
	// MaxCheck is the longest that a radio may have to listen for radar.
	MaxCheck = 10 * time.Minute

	maxChannels = 100
	maxKeys     = 4
	maxStreams  = 8
)

// Clip shortens a text to [MaxText], between two characters.
func Clip(text string) string {
	text = strings.ToValidUTF8(text, "?")
	if len(text) <= MaxText {
		return text
	}
	return strings.ToValidUTF8(text[:MaxText-len("…")], "") + "…"
}

func validID(id string) bool { return id != "" && len(id) <= MaxID && utf8.ValidString(id) }

func validTexts(texts ...string) bool {
	return all(texts, MaxText, func(t string) bool { return len(t) <= MaxText && utf8.ValidString(t) })
}

// all reports whether a list is within its limit and every item is valid.
func all[T any](items []T, limit int, valid func(T) bool) bool {
	return len(items) <= limit && !slices.ContainsFunc(items, func(item T) bool { return !valid(item) })
}

// distinct reports whether no two items have the same key.
func distinct[T any](items []T, key func(T) string) bool {
	seen := make(map[string]bool, len(items))
	for _, item := range items {
		seen[key(item)] = true
	}
	return len(seen) == len(items)
}

func validChannels(lists ...[]mesh.Channel) bool {
	return all(lists, len(lists), func(list []mesh.Channel) bool { return all(list, maxChannels, mesh.Channel.Valid) })
}

func (m *Message) valid() bool {
	switch {
	case m.Version < 1 || !validID(m.From) || m.Address.Addr().Zone() != "":
		return false
	case m.Hello != nil && (max(len(m.Hello.Heard)+len(m.Hello.Chosen), len(m.Hello.Clear)) > MaxNeighbours || len(m.Hello.Radar) > MaxRadios):
		return false
	case m.Probe != nil && (len(m.Probe.MACs) > MaxRadios || len(m.Probe.Controllers) > MaxControllers):
		return false
	case m.Ack != nil && !validChannels(m.Ack.ScanOnly):
		return false
	}
	return m.Report == nil || m.Report.valid()
}

func (r *Report) valid() bool {
	return validTexts(r.Name, r.Release, r.Unsaved, r.Routing) &&
		(r.Position == nil || mesh.Position(*r.Position).Valid()) &&
		(r.Objection == nil || validTexts(r.Objection.Reason)) &&
		all(r.Troubles, MaxTroubles, func(t Trouble) bool { return validTexts(t.Cause, t.Fix) }) &&
		all(r.Radios, MaxRadios, Radio.valid) &&
		distinct(r.Radios, func(r Radio) string { return r.ID }) &&
		all(r.Neighbours, MaxNeighbours, Neighbour.valid) &&
		distinct(r.Neighbours, func(n Neighbour) string { return n.ID }) &&
		validChannels(r.Radar) && r.Scan.valid() && (r.NarrowScan == nil || r.NarrowScan.valid())
}

func (s *Scan) valid() bool {
	return all(s.Beacons, MaxBeacons, func(b Beacon) bool { return b.Channel.Valid() && b.Whole.fits(b.Channel) }) &&
		all(s.Foreign, MaxBeacons, mesh.Channel.Valid) && validChannels(s.Only)
}

func (r Radio) valid() bool {
	return r.ID != "" && validTexts(r.ID, r.Interface, r.Fixed, r.Problem, string(r.Standard)) && len(r.Strangers) <= MaxNeighbours &&
		(r.Channel == 0 || r.Channel.Valid()) && r.Whole.fits(r.Channel) && r.Pin.valid() && r.First.valid() &&
		validChannels(r.Allowed, r.Widest, r.Checked) && all(r.Law, maxChannels, Permits.valid) && r.Streams >= 0 && r.Streams <= maxStreams
}

func (n Neighbour) valid() bool {
	return validID(n.ID) && n.Traffic >= 0 && all(n.Channels, MaxRadios, mesh.Channel.Valid) &&
		all(n.Quality, len(n.Channels), func(q Quality) bool { return q.Loss <= 100 })
}

func (c *Command) valid() bool {
	switch {
	case c.Stage != nil:
		return all(c.Stage.Radios, MaxRadios, func(t Tuning) bool { return t.Channel.Valid() && t.Whole.fits(t.Channel) && t.Fallback.valid() })
	case c.Order != nil:
		return c.Order.Kind != Switch && c.Order.Kind != Advance || c.Order.Countdown >= 0 && c.Order.Trial > 0
	case c.Keys != nil:
		return c.Keys.Valid()
	case c.Directions != nil:
		return all(c.Directions.Rules, MaxRules, Rule.valid)
	}
	return false
}

// Valid reports whether there are keys, and all have the right length.
func (k Keys) Valid() bool {
	return len(k.Keys) > 0 && all(k.Keys, maxKeys, func(key []byte) bool { return len(key) == KeySize })
}
