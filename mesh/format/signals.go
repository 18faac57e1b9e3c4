package format

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"meshtune/mesh"
)

// readSignals adds the measurements in the file of links, or those that replace them.
func (b *builder) readSignals(d *document) (err error) {
	if b.Options.Signals != nil {
		if d, err = b.parse(b.Options.Signals); err != nil {
			return err
		}
		b.meet(d)
		if b.Topology.Signals = nil; len(d.signals) == 0 {
			d.signals = d.links
		}
		if !slices.ContainsFunc(d.signals, func(r record) bool { return r.value(fieldSignal) != "" }) {
			return d.errorf(0, "found no signal levels; a table of them has the columns from, to and dbm")
		}
	}
	for _, r := range d.signals {
		s, err := d.readSignal(r)
		if err != nil {
			return err
		}
		if s.DBm == 0 && s.Loss == 0 && s.Mbps == 0 {
			d.note("left out %s without a level", "signal", r.line, r.ends())
			continue
		}
		var ok bool
		if s.From, s.To, ok = b.resolve(d, r, "signal"); ok {
			b.Topology.Signals = append(b.Topology.Signals, s)
		}
	}
	return nil
}

func (d *document) readSignal(r record) (mesh.Signal, error) {
	s := mesh.Signal{Channel: nth(d.readChannels(r, "signal"), 0).channel, Mbps: r.rate()}
	s.Loss, _ = parseShare(r.value(fieldLoss))
	var ok bool
	if s.DBm, ok = r.level(); !ok {
		return s, d.errorf(r.line, "the signal level is %s; expected dBm from -150 to 0", quote(r.text(fieldSignal)))
	}
	return s, nil
}

// signalsOf returns what a link's own record says of how its ends hear each other. Its signal
// level is that at its target.
func (d *document) signalsOf(r record, l mesh.Link) []mesh.Signal {
	out := mesh.Signal{From: l.Source, To: l.Target, Channel: l.Channel, Loss: r.loss(fieldSourceQuality)}
	back := mesh.Signal{From: l.Target, To: l.Source, Channel: l.Channel, Loss: r.loss(fieldTargetQuality)}
	if level, ok := r.level(); !ok {
		d.note("ignored the signal of %s; expected dBm from -150 to 0", "link", r.line, quote(r.text(fieldSignal)))
	} else if level != 0 { // without one, the rate is a plan's prediction
		out.DBm, out.Mbps = level, r.rate()
	}
	return slices.DeleteFunc([]mesh.Signal{out, back}, func(s mesh.Signal) bool { return s.DBm == 0 && s.Loss == 0 })
}

// level returns a signal level, or 0 if there is none.
func (r record) level() (dBm float64, ok bool) {
	text := r.value(fieldSignal)
	if text == "" {
		return 0, true
	}
	dBm, ok = parseMeasure(text, "dbm")
	return dBm, ok && dBm <= 0 && dBm >= -150
}

func (r record) rate() float64 {
	if mbps, ok := parseSmall(r.value(fieldRate)); ok && mbps > 0 {
		return mbps
	}
	return 0
}

// loss returns the share of packets that a link loses in one direction, or 0 if that is unknown.
// Maps give the quality 0 to a direction that nobody reported.
func (r record) loss(direction field) float64 {
	if quality, ok := parseShare(cmp.Or(r.value(direction), r.value(fieldQuality))); ok && quality > 0 {
		return math.Round((1-quality)*1e4) / 1e4
	}
	if loss, _ := parseShare(r.value(fieldLoss)); loss < 1 { // a link that is listed works, so 1 is in another unit
		return loss
	}
	return 0
}

// parseShare reads 0.9 or 90%.
func parseShare(text string) (float64, bool) {
	share, ok := parseMeasure(text, "%")
	if strings.HasSuffix(text, "%") {
		share /= 100
	}
	if !ok || share < 0 || share > 1 {
		return 0, false
	}
	return share, true
}

// setCost stores a link's quality, given how many times a packet must be sent until it arrives.
func (r *record) setCost(f field, sendings float64) {
	if sendings >= 1 {
		r.set(f, formatNumber(1/sendings))
	}
}
