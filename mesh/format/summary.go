package format

import (
	"fmt"
	"slices"
	"strings"

	"meshtune/internal/plural"
	"meshtune/mesh"
)

// guesses are what the files left open.
type guesses struct {
	// byRange says that distance decided the links.
	byRange bool
	// uncounted is the number of nodes without a radio count, and untyped that of a routing
	// protocol's links that may be cables.
	uncounted, untyped int
}

// report tells what was understood, what was left out, and what is assumed.
func (b *builder) report() {
	if b.Explain != nil {
		b.Explain(b.read[0].name + ": " + b.summary())
	}
	for _, d := range b.read {
		if b.Warn != nil {
			d.report(b.Warn)
		}
	}
	if b.Explain != nil && len(b.Topology.Links) > 0 {
		for _, line := range b.assumptions() {
			b.Explain(b.read[0].name + ": " + line)
		}
	}
}

func (b *builder) summary() string {
	links := plural.Count(len(b.Topology.Links), "radio link")
	if b.guesses.byRange {
		links += " (by --tx-range; --links lists them)"
	}
	counts := []string{
		plural.Count(len(b.Nodes), "router"), links, plural.Count(len(b.Cables), "cable"),
		plural.Count(b.count(b.isGateway), "gateway"),
	}
	if n := len(b.Topology.Signals); n > 0 {
		counts = append(counts, plural.Count(n, "measurement"))
	}
	return "read as " + b.read[0].format + ": " + strings.Join(counts, ", ")
}

func (b *builder) isGateway(n mesh.Node) bool {
	return n.Gateway || slices.Contains(b.Gateways, n.ID) || n.Name != "" && slices.Contains(b.Gateways, n.Name)
}

func (b *builder) count(holds func(mesh.Node) bool) (count int) {
	for _, n := range b.Nodes {
		if holds(n) {
			count++
		}
	}
	return count
}

func (b *builder) assumptions() (lines []string) {
	assume := func(count int, noun, pattern string) {
		if count > 0 {
			lines = append(lines, "assumed "+fmt.Sprintf(pattern, plural.Count(count, noun)))
		}
	}
	anyBand := func(r mesh.Radio) bool { return len(r.Allowed) == 0 && !r.Pinned }
	if b.Radios > 0 {
		assume(b.guesses.uncounted, "router", plural.Count(b.Radios, "radio")+" each for %s; a radios column or --radios corrects that")
	}
	assume(b.count(func(n mesh.Node) bool { return len(n.Radios) == 0 || slices.ContainsFunc(n.Radios, anyBand) }), "router",
		"that the radios of %s work on any band; a band or allowed column corrects that")
	assume(b.count(func(n mesh.Node) bool {
		return slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return anyBand(r) && r.Channel.Band() == mesh.Band2GHz })
	}), "router", "that %s now on 2.4 GHz can use 5 GHz too; a band column corrects that, and --channels 1,6,11 plans 2.4 GHz")
	assume(b.guesses.untyped, "link", "Wi-Fi for %s that may be cables or tunnels; a file for --links with a type column corrects that")
	return lines
}
