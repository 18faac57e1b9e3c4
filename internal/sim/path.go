package sim

import (
	"cmp"
	"math"
	"slices"

	"meshtune/mesh"
)

// clearSignal is what a router in range is heard at, in dBm, unless its path says otherwise.
const clearSignal = -60

// A Path is how what one router sends reaches another in range. The way back is a path of its own.
type Path struct {
	// Signal is in dBm.
	Signal float64

	to   *Node
	back *Path
	loss float64
	// top, if not 0, is the highest channel on which anything crosses.
	top mesh.Channel
	// noisy has the primaries on which it loses more, each with that loss.
	noisy map[mesh.Channel]float64
	deaf  bool
	// slow has the primaries on which it has only a share of the rate that its signal promises.
	slow map[mesh.Channel]float64
	// bytes counts its traffic.
	bytes uint64
}

// SignalAt returns what a router that sends 20 dBm is heard at over some metres, among roofs.
func SignalAt(metres float64) float64 { return 20 - 34 - 27*math.Log10(max(metres, 1)) }

// PathTo returns the path to a router, or nil if that is out of range.
func (n *Node) PathTo(other *Node) *Path {
	if at := slices.IndexFunc(n.paths, func(p *Path) bool { return p.to == other }); at >= 0 {
		return n.paths[at]
	}
	return nil
}

// Loss returns the chance that a frame which is sent once on a primary does not arrive. At 1 nothing does.
func (p *Path) Loss(primary mesh.Channel) float64 {
	switch {
	case p.deaf, p.top != 0 && primary > p.top:
		return 1
	case p.noisy != nil:
		return max(p.loss, p.noisy[primary])
	}
	return p.loss
}

// Joins reports whether frames can cross both ways on a primary.
func (p *Path) Joins(primary mesh.Channel) bool {
	return p.Loss(primary) < 1 && p.back.Loss(primary) < 1
}

// SetLoss sets the loss on all channels.
func (p *Path) SetLoss(loss float64) {
	air, wasDead := p.to.air, p.loss >= 1
	if p.loss, air.lossy = loss, true; wasDead != (loss >= 1) {
		air.changed()
	}
}

// SetLossOn sets the least that is lost on one primary.
func (p *Path) SetLossOn(primary mesh.Channel, loss float64) {
	if p.noisy == nil {
		p.noisy = map[mesh.Channel]float64{}
	}
	p.noisy[primary], p.to.air.lossy = loss, true
	p.to.air.changed()
}

// SetRateOn leaves a share of its rate on one primary, as echoes or a poor antenna would.
func (p *Path) SetRateOn(primary mesh.Channel, share float64) {
	if p.slow == nil {
		p.slow = map[mesh.Channel]float64{}
	}
	p.slow[primary] = share
}

// Carry adds to the traffic that the receiver counts.
func (p *Path) Carry(bytes uint64) { p.bytes += bytes }

// SetDeaf lets nothing cross this way, whatever the loss, or ends that.
func (p *Path) SetDeaf(deaf bool) {
	p.deaf = deaf
	p.to.air.changed()
}

// SetTop lets nothing cross above a channel, as when the law's power or an antenna falls off there.
func (p *Path) SetTop(highest mesh.Channel) {
	p.top = highest
	p.to.air.changed()
}

// drops decides the fate of a frame that is tried some times.
func (a *Air) drops(loss float64, tries int) bool {
	all := loss
	for ; tries > 1; tries-- {
		all *= loss
	}
	return a.chance(all)
}

// The least signal, in dBm, that each of 802.11ac's rates needs at 20 MHz, and its bits on a subcarrier.
var (
	sensitivities = [...]float64{-82, -79, -77, -74, -70, -66, -65, -64, -59, -57}
	bitsPerSymbol = [...]float64{0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20. / 3}
)

// margin is by how much, in dB, receivers beat the standard's table.
const margin = 6

var subcarriers = map[int]float64{20: 52, 40: 108, 80: 234, 160: 468}

// rate returns what 802.11ac's rate control would settle on, in Mbit/s.
func (p *Path) rate(d mesh.Chandef, streams int) float64 {
	const symbol = 4 // µs
	signal := p.Signal + margin - 3*math.Log2(float64(d.Width)/20)
	best := 0
	for best+1 < len(sensitivities) && signal >= sensitivities[best+1] {
		best++
	}
	return float64(streams) * subcarriers[d.Width] * bitsPerSymbol[best] / symbol * cmp.Or(p.slow[d.Primary], 1)
}
