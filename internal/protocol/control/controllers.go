package control

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// maxOthers bounds how many other controllers one keeps track of.
const maxOthers = 8

// others is the other controllers. All hear from every agent, so a standby is always up to date.
// The one with the best rank among those that hear each other leads, and only it rolls out.
type others struct {
	all       []*otherController
	nextClaim time.Duration
}

type otherController struct {
	id      string
	address netip.AddrPort
	claim   wire.Claim
	// claimUntil is when its last claim stops counting.
	claimUntil time.Duration
}

// SetMembers tells the Controller whom the gossip knows.
func (c *Controller) SetMembers(now time.Duration, members []wire.Member) {
	c.clock.Now = now
	for _, m := range members {
		if m.Controller && m.ID != c.cfg.ID {
			c.addOther(m.ID, m.Address)
		}
	}
}

// addOther returns the controller with an ID, which this one calls from now on.
func (c *Controller) addOther(id string, address netip.AddrPort) *otherController {
	all := c.others.all
	if at := slices.IndexFunc(all, func(p *otherController) bool { return p.id == id }); at >= 0 {
		return all[at]
	}
	if len(all) < maxOthers {
		c.saveDue = true // a key rotation must wait for it even after a restart
	} else {
		quietest := slices.MinFunc(all, func(a, b *otherController) int { return cmp.Compare(a.claimUntil, b.claimUntil) })
		all = slices.DeleteFunc(all, func(p *otherController) bool { return p == quietest })
	}
	p := &otherController{id: id, address: address}
	all = append(all, p)
	c.others.all, c.others.nextClaim = all, 0
	return p
}

func (c *Controller) handleClaim(m *wire.Message) {
	if m.From == c.cfg.ID {
		return
	}
	p := c.addOther(m.From, m.Address)
	if p.claim.Busy != m.Claim.Busy || !c.hears(p) {
		c.clock.WakeIn(0)
	}
	p.address, p.claim, p.claimUntil = m.Address, *m.Claim, c.clock.Now+c.timings.Silence
	c.learnRollbacks(p.claim.Rollbacks)
	c.learnDirections(m.Claim)
	if p.claim.KeySerial < c.keys.Serial {
		c.sendKeys(p.address)
	}
	c.out.Meet(m.From, m.Address)
}

// hears reports whether a controller's last claim still counts.
func (c *Controller) hears(p *otherController) bool { return c.clock.Now < p.claimUntil }

// outranked reports whether another controller should lead. One that has just started, and is not
// of the top rank, must first listen for the others. One that is two steps behind in a key rotation
// cannot read the mesh, and so cannot lead it.
func (c *Controller) outranked() bool {
	return c.cfg.Rank != wire.TopRank && c.clock.Now < c.timings.Silence || slices.ContainsFunc(c.others.all, func(p *otherController) bool {
		return c.hears(p) && p.claim.KeySerial+1 >= c.keys.Serial &&
			(p.claim.Rank.Beats(c.cfg.Rank) || p.claim.Rank == c.cfg.Rank && p.id < c.cfg.ID)
	})
}

// otherIsBusy reports whether another controller is rolling out a plan.
func (c *Controller) otherIsBusy() bool {
	return slices.ContainsFunc(c.others.all, func(p *otherController) bool { return c.hears(p) && p.claim.Busy })
}

func (c *Controller) stepClaims() {
	if c.clock.WaitFor(c.others.nextClaim) {
		return
	}
	c.others.nextClaim = c.clock.Now + c.timings.Claim()
	for _, p := range c.others.all {
		c.send(p.address, wire.Message{Claim: &wire.Claim{
			Rank: c.cfg.Rank, Busy: c.rollout != nil, KeySerial: c.keys.Serial, Rollbacks: c.rollbacks, Speaks: wire.Speaks,
			Edition: c.directions.Edition, Directions: c.directionsFor(p),
		}})
	}
}
