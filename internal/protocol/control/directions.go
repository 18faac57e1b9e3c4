package control

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// directions are what the operator has said of the mesh. They are saved, and claims carry them to the other
// controllers. directed.go has what they do to plans.
type directions struct {
	wire.Directions
	// byEnds has the Rules. The second end of a router's is empty.
	byEnds map[[2]string]wire.Rule
	// signed is the command that hands it on.
	signed *wire.Signed
}

func (c *Controller) setDirections(told wire.Directions) {
	c.directions = directions{Directions: told, byEnds: map[[2]string]wire.Rule{}}
	for _, r := range told.Rules {
		c.directions.byEnds[[2]string{r.Node, r.Peer}] = r
	}
	if told.Edition != 0 {
		c.directions.signed = c.cfg.Seal.Sign(wire.Command{Directions: &told})
	}
}

func (c *Controller) frozen(n *node) bool { return c.directions.byEnds[[2]string{n.id}].Frozen }

func (c *Controller) rule(l *link) wire.Rule { return c.directions.byEnds[l.ends()] }

// essential reports whether the operator cares for a link: a pin says so too.
func (c *Controller) essential(l *link) bool {
	r := c.rule(l)
	return r.Mark == api.MarkEssential || r.Pin != 0
}

// spareLinks returns the optional links whose ends are joined by sound ones that are not.
func (c *Controller) spareLinks() map[*link]bool {
	optional := func(r wire.Rule) bool { return r.Mark == api.MarkOptional }
	if !slices.ContainsFunc(c.directions.Rules, optional) {
		return nil
	}
	joined, spare := islands{}, map[*link]bool{}
	for _, l := range c.links.all {
		if !optional(c.rule(l)) && c.sound(l) {
			joined.join(mesh.Link{Source: l.a.id, Target: l.b.id})
		}
	}
	for _, l := range c.links.all {
		if optional(c.rule(l)) && joined.of(l.a.id) == joined.of(l.b.id) {
			spare[l] = true
		}
	}
	return spare
}

// amend makes a new edition. The disk and the other controllers learn of it at once.
func (c *Controller) amend(next wire.Directions) {
	next.Edition = next.Edition.Next(c.cfg.Rand.Uint32())
	c.takeDirections(next)
	c.save()
}

func (c *Controller) takeDirections(next wire.Directions) {
	replan := !slices.Equal(next.Rules, c.directions.Rules)
	c.setDirections(next)
	c.saveDue, c.others.nextClaim = true, 0
	if c.clock.WakeIn(0); replan {
		c.noteWish("the operator steered the mesh")
	}
}

// directionsFor returns the command that another controller lacks, or nil.
func (c *Controller) directionsFor(p *otherController) *wire.Signed {
	if p.claim.Edition >= c.directions.Edition {
		return nil
	}
	return c.directions.signed
}

// learnDirections takes over what the operator has told another controller, or this one before it lost its state.
func (c *Controller) learnDirections(claim *wire.Claim) {
	if claim.Directions == nil || claim.Edition <= c.directions.Edition {
		return
	}
	switch command, err := c.cfg.Seal.Open(claim.Directions); {
	case err != nil:
		c.rejected.Count(err)
	case command.Directions == nil || command.Directions.Edition <= c.directions.Edition:
		c.rejected.Replayed++
	default:
		c.takeDirections(*command.Directions)
	}
}

// setRule replaces the rule for a router or a link. One that says nothing is dropped.
func (c *Controller) setRule(r wire.Rule, summary string) (api.Accepted, error) {
	key, rules := [2]string{r.Node, r.Peer}, maps.Clone(c.directions.byEnds)
	if rules[key] = r; r == (wire.Rule{Node: r.Node, Peer: r.Peer}) {
		delete(rules, key)
	}
	switch {
	case c.state == standby:
		return api.Accepted{}, errStandby
	case c.rollout != nil:
		return api.Accepted{}, fmt.Errorf("plan %d is being rolled out; wait for its end, or call it off with `meshtune rollback`", c.rollout.id.Number)
	case len(rules) > wire.MaxRules:
		return api.Accepted{}, fmt.Errorf("at most %d routers and links can be steered", wire.MaxRules)
	case !maps.Equal(rules, c.directions.byEnds):
		c.log.Info("steered by the operator", "change", summary)
		next := c.directions.Directions
		next.Rules = order.Sorted(maps.Values(rules), func(a, b wire.Rule) int { return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Peer, b.Peer)) })
		c.amend(next)
	}
	return api.Accepted{Summary: summary}, nil
}

// dropRules forgets those of a router and of its links.
func (c *Controller) dropRules(n *node) {
	next := c.directions.Directions
	if next.Rules = slices.DeleteFunc(slices.Clone(next.Rules), func(r wire.Rule) bool { return r.Node == n.id || r.Peer == n.id }); len(next.Rules) < len(c.directions.Rules) {
		c.amend(next)
	}
}

// nodeCalled returns the router that has an ID, or else the only one that has it as its name.
func (c *Controller) nodeCalled(name string) (*node, error) {
	if n := c.roster.byID[name]; n != nil {
		return n, nil
	}
	named := slices.DeleteFunc(slices.Clone(c.roster.all), func(n *node) bool { return name == "" || n.report.Name != name })
	switch len(named) {
	case 0:
		return nil, fmt.Errorf("no router has the ID or name %q", name)
	case 1:
		return named[0], nil
	}
	return nil, fmt.Errorf("%d routers have the name %q; give the ID of one, such as %s", len(named), name, named[0].id)
}

// linkCalled returns the link between two routers, and its rule. One that is forgotten but for its rule is down.
func (c *Controller) linkCalled(name, peer string) (*link, wire.Rule, error) {
	a, errA := c.nodeCalled(name)
	b, errB := c.nodeCalled(peer)
	if err := cmp.Or(errA, errB); err != nil {
		return nil, wire.Rule{}, err
	}
	key := ends(a.id, b.id)
	l := c.links.byEnds[key]
	r, steered := c.directions.byEnds[key]
	if l == nil && !steered {
		return nil, r, fmt.Errorf("there is no link between %s and %s; `meshtune links` lists them", a.label(), b.label())
	}
	r.Node, r.Peer = key[0], key[1]
	return cmp.Or(l, &link{a: a, b: b}), r, nil
}

// Freeze makes plans leave a router's radios where they are, or ends that.
func (c *Controller) Freeze(now time.Duration, name string, frozen bool) (api.Accepted, error) {
	c.clock.Now = now
	n, err := c.nodeCalled(name)
	if err != nil {
		return api.Accepted{}, err
	}
	summary := "plans may move the radios of " + n.label()
	if frozen {
		summary = n.label() + " is frozen: its radios move only for the law, or to reach a router that is cut off"
	}
	return c.setRule(wire.Rule{Node: n.id, Frozen: frozen}, summary)
}

// Pin keeps a link on a channel, which a plan takes it to if need be. 0 stands for the one that it is on.
func (c *Controller) Pin(now time.Duration, name, peer string, ch mesh.Channel) (api.Accepted, error) {
	c.clock.Now = now
	l, r, err := c.linkCalled(name, peer)
	if err != nil {
		return api.Accepted{}, err
	}
	if r.Pin = cmp.Or(ch, l.tuning(l.inUse()).Channel()); r.Pin == 0 {
		return api.Accepted{}, fmt.Errorf("%v is down; name a channel for it", l)
	}
	if r.Mark == api.MarkOptional {
		return api.Accepted{}, fmt.Errorf("%v is optional; mark it as ordinary first", l)
	}
	if err := cmp.Or(c.checkPin(l, l.a, r.Pin), c.checkPin(l, l.b, r.Pin)); err != nil {
		return api.Accepted{}, err
	}
	summary := fmt.Sprintf("%v is pinned to channel %v", l, r.Pin.Chandef())
	if unmet := c.unmet(l, r.Pin); unmet != "" {
		summary += "; " + unmet
	}
	return c.setRule(r, summary)
}

// checkPin says why one end of a link cannot have a channel for it.
func (c *Controller) checkPin(l *link, n *node, ch mesh.Channel) error {
	radios := slices.DeleteFunc(slices.Clone(n.report.Radios), func(r wire.Radio) bool { return !r.Usable() })
	taken := []mesh.Channel{ch}
	for _, other := range c.links.all {
		switch pin := c.rule(other).Pin; {
		case other == l || other.a != n && other.b != n || pin == 0 || slices.Contains(taken, pin):
		case pin.Overlaps(ch):
			return fmt.Errorf("channel %v overlaps %v, to which %v is pinned", ch.Chandef(), pin.Chandef(), other)
		default:
			taken = append(taken, pin)
		}
	}
	widths := c.widths(c.forSpeed())
	switch {
	case len(taken) > len(radios):
		return fmt.Errorf("%s has no radio left for channel %v beside its other pinned links", n.label(), ch.Chandef())
	case !slices.ContainsFunc(radios, func(r wire.Radio) bool { return c.permits(n, r, ch) }):
		return fmt.Errorf("%s may not use channel %v", n.label(), ch.Chandef())
	case l.primaryOn(ch) != 0:
		return nil
	case c.frozen(n) && !n.covers(ch):
		return fmt.Errorf("%s is frozen, and has no radio on channel %v; thaw it first", n.label(), ch.Chandef())
	case !slices.ContainsFunc(radios, func(r wire.Radio) bool { return slices.Contains(c.offered(n, r), ch) && c.takes(r, ch, widths) }):
		return fmt.Errorf("channel %v is not among those that plans may give %s; see plan.channels and plan.widths", ch.Chandef(), n.label())
	}
	return nil
}

// primaryOn returns the primary on which the link's ends share just that channel, or 0.
func (l *link) primaryOn(ch mesh.Channel) mesh.Channel {
	for _, r := range l.a.report.Radios {
		if primary := l.a.tuning(r).Primary; ch != 0 && l.tuning(primary).Channel() == ch {
			return primary
		}
	}
	return 0
}

// meetsPin reports whether the running plan has a link on a channel.
func (l *link) meetsPin(ch mesh.Channel) bool { return l.tuning(l.planned()).Channel() == ch }

// unmet says why a link is not on the channel that it is pinned to, or is empty.
func (c *Controller) unmet(l *link, ch mesh.Channel) string {
	switch {
	case l.meetsPin(ch):
		return ""
	case !l.inPlans():
		return "it is down"
	case c.rollbacks.Holds():
		return "it goes there with `meshtune replan`"
	case c.avoids(l.a, ch) || c.avoids(l.b, ch):
		return "it has failed its trial there, and `meshtune replan` tries again"
	case c.state != idle || c.rule(l).Pin != ch:
		return "the next plan tries to take it there"
	}
	return "no plan was found that has it there"
}

// Unpin lets plans choose a link's channel again.
func (c *Controller) Unpin(now time.Duration, name, peer string) (api.Accepted, error) {
	c.clock.Now = now
	l, r, err := c.linkCalled(name, peer)
	if err != nil {
		return api.Accepted{}, err
	}
	r.Pin = 0
	return c.setRule(r, fmt.Sprintf("plans may choose the channel of %v", l))
}

// Mark gives a link one of the API's marks.
func (c *Controller) Mark(now time.Duration, name, peer, mark string) (api.Accepted, error) {
	c.clock.Now = now
	l, r, err := c.linkCalled(name, peer)
	if err != nil {
		return api.Accepted{}, err
	}
	summary := fmt.Sprintf("%v is %s", l, mark)
	switch r.Mark = mark; {
	case mark == api.MarkOrdinary:
		r.Mark = ""
	case mark == api.MarkEssential:
		summary += ": every plan keeps it, and every trial tests it"
	case mark != api.MarkOptional:
		return api.Accepted{}, errors.New("a link is optional, essential or ordinary")
	case r.Pin != 0:
		return api.Accepted{}, fmt.Errorf("%v is pinned; unpin it first", l)
	default:
		summary += ": plans may do without it while sound links join its ends"
	}
	return c.setRule(r, summary)
}

// describeRules lists them for the status.
func (c *Controller) describeRules() []api.Rule {
	rules := []api.Rule{}
	for _, r := range c.directions.Rules {
		d := api.Rule{Node: r.Node, Peer: r.Peer, Frozen: r.Frozen, Pin: r.Pin, Mark: r.Mark}
		if r.Pin != 0 {
			d.Unmet = "it is down"
			if l := c.links.byEnds[[2]string{r.Node, r.Peer}]; l != nil {
				d.Unmet = c.unmet(l, r.Pin)
			}
		}
		rules = append(rules, d)
	}
	return rules
}

// lostEssentials names the essential links that are down though both ends answer, and that plans no longer count on.
func (c *Controller) lostEssentials() (names []string) {
	for _, r := range c.directions.Rules {
		l := c.links.byEnds[[2]string{r.Node, r.Peer}]
		if r.Mark == api.MarkEssential && c.rollout == nil && c.answers(r.Node) && c.answers(r.Peer) && (l == nil || !l.inPlans()) {
			names = append(names, (&link{a: c.roster.byID[r.Node], b: c.roster.byID[r.Peer]}).name())
		}
	}
	return names
}

// directionNotices lists where the operator's word does not hold.
func (c *Controller) directionNotices() (notices []string) {
	for _, p := range c.others.all {
		if (len(c.directions.Rules) > 0 || c.restored()) && c.hears(p) && p.claim.Edition == 0 {
			notices = append(notices, p.id+" has not learnt how the mesh is steered; if that lasts, upgrade it")
		}
	}
	if c.restored() {
		var moved []string
		for _, n := range c.roster.all {
			if n.presence == present && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Usable() && n.first(r) != r.Tuned() }) {
				moved = append(moved, n.label())
			}
		}
		notices = appendList(notices, "not known to be as meshtune found them (`meshtune router` says why)", moved)
	}
	return notices
}
