package format

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"meshtune/mesh"
)

// nodeProperties carry what NetJSON and GeoJSON have no place for, under the names of the columns.
type nodeProperties struct {
	ID        string                   `json:"id,omitempty"`
	Name      string                   `json:"name,omitempty"`
	Location  *location                `json:"location,omitempty"`
	X         *float64                 `json:"x,omitempty"`
	Y         *float64                 `json:"y,omitempty"`
	Radios    int                      `json:"radios,omitempty"`
	Channels  []mesh.Channel           `json:"channels,omitempty"`
	Allowed   string                   `json:"allowed,omitempty"`
	Pinned    []mesh.Channel           `json:"pinned,omitempty"`
	Foreign   map[mesh.Channel]float64 `json:"foreign,omitempty"`
	Primaries []mesh.Channel           `json:"primary_channels,omitempty"`
	Gateway   bool                     `json:"gateway,omitempty"`
	// Each of these is one value for all radios, or a list with one for each.
	Band      any `json:"band,omitempty"`
	Standard  any `json:"standard,omitempty"`
	Streams   any `json:"streams,omitempty"`
	Power     any `json:"tx_power,omitempty"`
	Gain      any `json:"antenna_gain,omitempty"`
	Azimuth   any `json:"azimuth,omitempty"`
	Beamwidth any `json:"beamwidth,omitempty"`
}

// location is where NetJSON maps look for a position.
type location struct {
	Lat float64 `json:"lat"`
	Lng float64 `json:"lng"`
}

type linkProperties struct {
	Source      string       `json:"source,omitempty"`
	Target      string       `json:"target,omitempty"`
	Type        string       `json:"type,omitempty"`
	Channel     mesh.Channel `json:"channel,omitempty"`
	Weight      float64      `json:"weight,omitempty"`
	Width       int          `json:"width,omitempty"`
	Mbps        float64      `json:"mbps,omitempty"`
	Allowed     string       `json:"allowed,omitempty"`
	Band        string       `json:"band,omitempty"`
	SourceRadio int          `json:"source_radio,omitempty"`
	TargetRadio int          `json:"target_radio,omitempty"`
}

// propertiesOf describes a node's radios, and its position if that is in metres.
func propertiesOf(n mesh.Node) nodeProperties {
	p := nodeProperties{Radios: len(n.Radios), Foreign: n.Foreign, Gateway: n.Gateway}
	if at := n.Position; at != nil && !at.Geographic {
		p.X, p.Y = &at.X, &at.Y
	}
	var allowed []string
	for _, r := range n.Radios {
		_, list := formatAllowed(r.Allowed)
		p.Channels, p.Primaries = append(p.Channels, r.Channel), append(p.Primaries, r.Primary)
		allowed = append(allowed, cmp.Or(list, "any"))
		if r.Pinned {
			p.Pinned = append(p.Pinned, r.Channel)
		}
	}
	if len(slices.Compact(slices.Clone(allowed))) == 1 {
		allowed = allowed[:1]
	}
	if p.Allowed = strings.Join(allowed, "|"); p.Allowed == "any" {
		p.Allowed = ""
	}
	if !slices.ContainsFunc(p.Primaries, mesh.Channel.Valid) {
		p.Primaries = nil
	}
	antenna := func(r mesh.Radio) mesh.Antenna { return cmp.Or(r.Antenna, n.Antenna) }
	p.Band = byRadio(n, func(r mesh.Radio) any { band, _ := formatAllowed(r.Allowed); return orNil(band) })
	p.Standard = byRadio(n, func(r mesh.Radio) any { return orNil(cmp.Or(r.Standard, n.Standard)) })
	p.Streams = byRadio(n, func(r mesh.Radio) any { return orNil(r.Streams) })
	p.Power = byRadio(n, func(r mesh.Radio) any { return orNil(formatPower(r.Power)) })
	p.Gain = byRadio(n, func(r mesh.Radio) any { return orNil(isotropic(antenna(r).Gain)) })
	p.Azimuth = byRadio(n, func(r mesh.Radio) any {
		if a := antenna(r); a.Beamwidth != 0 {
			return a.Azimuth
		}
		return orNil(antenna(r).Azimuth)
	})
	p.Beamwidth = byRadio(n, func(r mesh.Radio) any { return orNil(antenna(r).Beamwidth) })
	return p
}

// byRadio returns the value that all of a node's radios have, or else a list of their values.
func byRadio(n mesh.Node, of func(mesh.Radio) any) any {
	if len(n.Radios) == 0 {
		return of(mesh.Radio{})
	}
	var values []any
	for _, r := range n.Radios {
		values = append(values, of(r))
	}
	if slices.ContainsFunc(values, func(v any) bool { return v != values[0] }) {
		return values
	}
	return values[0]
}

func orNil[T comparable](value T) any {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

// formatPower writes what parsePower reads.
func formatPower(power map[mesh.Channel]float64) string {
	if len(power) > 0 && maps.Equal(power, everywhere(power[1])) {
		return formatNumber(power[1])
	}
	var items []string
	for _, c := range slices.Sorted(maps.Keys(power)) {
		items = append(items, strconv.Itoa(int(c))+":"+formatNumber(power[c]))
	}
	return strings.Join(items, " ")
}

// linksOf describes the links, with their limits and what a plan predicts, and then the cables.
func linksOf(t *mesh.Topology, p *mesh.Plan) []linkProperties {
	planned := map[[2]string]mesh.Link{}
	if p != nil {
		for _, l := range p.Links {
			planned[l.Ends()] = l
		}
	}
	limits := map[[2]string]mesh.Limit{}
	for _, l := range t.Limits {
		limits[[2]string{l.Source, l.Target}] = l
		l.SourceRadio, l.TargetRadio = l.TargetRadio, l.SourceRadio
		limits[[2]string{l.Target, l.Source}] = l
	}
	var links []linkProperties
	for _, l := range t.Links {
		limit := limits[[2]string{l.Source, l.Target}]
		if predicted, found := planned[l.Ends()]; found {
			l.Width, l.Mbps = predicted.Width, predicted.Mbps
		}
		band, allowed := formatAllowed(limit.Allowed)
		links = append(links, linkProperties{
			Source: l.Source, Target: l.Target, Channel: l.Channel, Weight: l.Weight, Width: l.Width, Mbps: l.Mbps,
			Band: band, Allowed: allowed, SourceRadio: limit.SourceRadio, TargetRadio: limit.TargetRadio,
		})
	}
	for _, l := range t.Cables {
		links = append(links, linkProperties{Source: l.Source, Target: l.Target, Type: "cable"})
	}
	return links
}

// withSignals adds the list of signals, where there are any, to a file's lists.
func withSignals(t *mesh.Topology, lists ...namedList) []namedList {
	if len(t.Signals) == 0 {
		return lists
	}
	return append(lists, list("signals", t.Signals))
}
