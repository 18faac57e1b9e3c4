package control

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// maxPeers bounds how many other controllers one keeps track of.
const maxPeers = 8

// peers is the other controllers. All hear from every agent, so a standby is always up to date.
// The one with the best rank among those that hear each other leads, and only it rolls out.
type peers struct {
	all       []*peer
	nextClaim time.Duration
	leading   bool
	// busy says that another controller is rolling out a plan.
	busy bool
}

type peer struct {
	id      string
	address netip.AddrPort
	claim   wire.Claim
	// away is when its last claim stops counting.
	away time.Duration
}

// SetMembers tells the Controller whom the gossip knows.
func (c *Controller) SetMembers(now time.Duration, members []wire.Member) {
	c.clock.Now = now
	for _, m := range members {
		if m.Controller && m.ID != c.cfg.ID {
			c.peer(m.ID, m.Address)
		}
	}
}

func (c *Controller) peer(id string, address netip.AddrPort) *peer {
	all := c.peers.all
	if at := slices.IndexFunc(all, func(p *peer) bool { return p.id == id }); at >= 0 {
		return all[at]
	}
	if len(all) == maxPeers {
		quietest := slices.MinFunc(all, func(a, b *peer) int { return cmp.Compare(a.away, b.away) })
		all = slices.DeleteFunc(all, func(p *peer) bool { return p == quietest })
	}
	p := &peer{id: id, address: address}
	all = append(all, p)
	c.peers.all, c.peers.nextClaim = all, 0
	return p
}

func (c *Controller) handleClaim(m *wire.Message) {
	if m.From == c.cfg.ID {
		return
	}
	p := c.peer(m.From, m.Address)
	if p.claim.Busy != m.Claim.Busy || p.away <= c.clock.Now {
		c.clock.After(0)
	}
	p.address, p.claim, p.away = m.Address, *m.Claim, c.clock.Now+c.cfg.Timings.Silence
	if p.claim.KeySerial < c.keys.Serial {
		c.sendKeys(p.address)
	}
	c.out.Meet(m.From, m.Address)
}

func (c *Controller) reviewPeers() {
	ps, timings := &c.peers, &c.cfg.Timings
	// A standby that has just started must first listen for the main controller.
	leading := c.cfg.Rank == wire.TopRank || c.clock.Now >= timings.Silence
	ps.busy = false
	for _, p := range ps.all {
		if c.clock.Now < p.away {
			ps.busy = ps.busy || p.claim.Busy
			leading = leading && !p.claim.Rank.Beats(c.cfg.Rank) && (p.claim.Rank != c.cfg.Rank || p.id > c.cfg.ID)
		}
	}
	if leading && !ps.leading && c.clock.Now > 0 {
		c.cfg.Log.Info("taking the lead")
	} else if !leading && ps.leading {
		c.cfg.Log.Info("standing by for a controller of higher priority")
	}
	ps.leading = leading
	if !leading && !slices.ContainsFunc(c.roster.all, c.astray) && c.clock.Now > c.planner.last+timings.Hold {
		c.planner.cause = "" // the leader has seen to it
	}
	if c.clock.Due(ps.nextClaim) {
		ps.nextClaim = c.clock.Now + timings.Hello/2
		for _, p := range ps.all {
			c.send(p.address, wire.Message{Claim: &wire.Claim{Rank: c.cfg.Rank, Busy: c.rollout != nil, KeySerial: c.keys.Serial}})
		}
	}
}
