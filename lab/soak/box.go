package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/mesh"
	"meshtune/radio"
)

// A radioFault is how a radio answers a request to move.
type radioFault int

const (
	sound radioFault = iota
	refuses
	hangs
	lies
)

// A box is a router, with the real agent's decisions in it.
type box struct {
	host
	settings router.Settings
	faults   [wire.MaxRadios]radioFault
	// bootsOn has the channels in the system's own config, and commitFault keeps new ones out of it.
	bootsOn     []mesh.Channel
	commitFault error
	// edit, if not nil, changes what the driver says of the radios.
	edit func([]radio.Status)
	// agent is that of the latest process.
	agent *router.Router
	// retired boxes are switched off for good.
	retired bool
	// outages counts the faults that hold the power off.
	outages int
}

// addBox adds a router that is switched off, in range of all that are under 163 m away.
func (w *world) addBox(at mesh.Position, allowed ...[]mesh.Channel) *box {
	node := w.air.Add(allowed...)
	node.Off = true
	b := &box{settings: router.Settings{Position: &at, Home: mesh.DefaultChannels()}}
	b.host = host{node: node, rate: 1,
		member: wire.Member{ID: fmt.Sprintf("n%02d", node.Index), Address: netip.AddrPortFrom(node.Address(), config.AgentPort)}}
	for _, r := range node.Radios {
		b.member.MACs = append(b.member.MACs, r.MAC)
	}
	for _, other := range w.boxes {
		if at.Distance(*other.settings.Position) < txRange {
			sim.SetRange(node, other.node, true)
		}
	}
	w.register(&b.host)
	w.boxes = append(w.boxes, b)
	return b
}

// meshKeys returns the keys that an operator would put on a new node.
func (w *world) meshKeys() wire.Keys {
	keys := wire.Keys{Keys: [][]byte{make([]byte, wire.KeySize)}}
	for _, s := range w.stations {
		if s.keys.Serial > keys.Serial {
			keys = s.keys
		}
	}
	return keys
}

// start powers the router up if need be, and starts the agent if it is not running.
func (b *box) start() {
	if b.process != nil || b.retired || b.outages > 0 {
		return
	}
	w := b.world
	b.node.Off = false
	p := &agentProcess{process: b.spawn(), box: b}
	b.agent = router.New(router.Config{ID: b.member.ID, Seal: w.seal, KeySerial: b.keys.Serial, Timings: w.timings,
		Rand: p.newRand(), Log: p.log(), Without: w.without}, b.settings, load[router.State](&b.host), b.radios(), p)
	p.mind, p.agent = b.agent, b.agent
	p.call(func(now time.Duration) { p.agent.SetAddress(now, b.member.Address) })
	for _, s := range w.stations {
		if s.node == b.node {
			s.start()
		}
	}
}

// cutPower switches the router off, with any controller that runs on it.
func (b *box) cutPower() {
	b.kill()
	b.node.PowerOff()
	b.world.airChanged()
	for _, s := range b.world.stations {
		if s.node == b.node {
			s.kill()
		}
	}
}

func (b *box) radios() []radio.Status {
	statuses := make([]radio.Status, len(b.node.Radios))
	for i, r := range b.node.Radios {
		statuses[i] = radio.Status{ID: r.ID, Interface: r.ID[len(r.ID)-1:], Index: r.Index(), MAC: r.MAC, Channel: r.Channel, Allowed: r.Allowed}
	}
	if b.edit != nil {
		b.edit(statuses)
	}
	return statuses
}

func (b *box) channels() []mesh.Channel {
	var channels []mesh.Channel
	for _, r := range b.node.Radios {
		channels = append(channels, r.Channel)
	}
	return channels
}

// An agentProcess is the driver, the port and the flash of a running agent.
type agentProcess struct {
	*process
	box   *box
	agent *router.Router
	phase wire.Phase
}

func (p *agentProcess) Frame(index int, to radio.MAC, m *wire.Message) {
	if p.alive() {
		p.world.transmit(p.host, p.node.Radios[index-1], to, m)
	}
}

func (p *agentProcess) Send(to netip.AddrPort, m *wire.Message) {
	p.process.Send(to, m)
	if m.Report != nil && m.Report.Phase != p.phase && p.alive() {
		if p.phase = m.Report.Phase; p.phase != wire.Running {
			p.world.reach("agent "+p.phase.String(), p.host)
		}
	}
}

func (p *agentProcess) Save(state router.State) error {
	if state.Staged == nil {
		return p.save(state)
	}
	p.world.reach("agent before saving", p.host)
	err := p.save(state)
	p.world.reach("agent after saving", p.host)
	return err
}

// Commit fails when the flash does, or by itself.
func (p *agentProcess) Commit() {
	p.world.after(100*time.Millisecond, func() {
		err := cmp.Or(p.writable(), p.box.commitFault)
		if err == nil {
			p.box.bootsOn = p.box.channels()
		}
		p.call(func(now time.Duration) { p.agent.Committed(now, err) })
	})
}

// Tune takes a radio off the air at once, and brings it to its new channel a little later.
func (p *agentProcess) Tune(want radio.Setting) {
	if !p.alive() {
		return
	}
	w := p.world
	var err error
	takes, moving := 5*time.Millisecond, false
	r := p.node.Radios[slices.IndexFunc(p.node.Radios, func(r *sim.Radio) bool { return r.ID == want.ID })]
	switch fault := p.box.faults[r.Slot]; {
	case want.Channel == 0 || want.Channel == r.Channel:
		if !slices.Equal(r.Blocked, want.Blocked) {
			r.Blocked = want.Blocked
			w.airChanged()
		}
	case fault == refuses:
		w.note("radio refuses", "%s", r.ID)
		err = errors.New("invalid argument")
	case fault == hangs:
		w.note("radio hangs", "%s", r.ID)
		err, takes = errors.New("timed out"), w.timings.Tune
	case fault == lies:
		w.note("radio lies", "%s", r.ID)
	default:
		takes, moving = w.between(20*time.Millisecond, w.tuneTime), true
		p.move(r, want.Channel, takes)
	}
	w.after(takes+time.Millisecond, func() {
		p.call(func(now time.Duration) { p.agent.Tuned(now, p.box.radios()[r.Slot], err) })
	})
	if phase, _ := p.agent.Phase(); moving && phase == wire.OnTrial {
		w.reach("agent retuning", p.host)
	}
}

func (p *agentProcess) move(r *sim.Radio, to mesh.Channel, takes time.Duration) {
	w := p.world
	if !slices.Contains(r.Allowed, to) {
		w.violate("%s was told to transmit on channel %d, which it may not", r.ID, to)
	}
	r.Tune(0)
	w.moves++
	w.lastMove = w.now
	w.airChanged()
	w.after(takes, func() {
		if p.alive() {
			r.Tune(to)
			w.airChanged()
		}
	})
}

func (p *agentProcess) Scan(_ string, channels []mesh.Channel) {
	w := p.world
	w.after(time.Duration(len(channels))*w.between(50*time.Millisecond, 200*time.Millisecond), func() {
		p.call(func(now time.Duration) {
			if w.scanless {
				p.agent.Scanned(now, nil, errors.New("operation not supported"))
				return
			}
			p.agent.Scanned(now, slices.DeleteFunc(w.air.Scan(p.node, channels), func(radio.Beacon) bool { return w.chance(w.loss) }), nil)
		})
	})
}
