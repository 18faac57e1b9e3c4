package control

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"time"

	"meshtune/internal/protocol/steps"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// This file has a plan's retunes put in order by package steps, and says what users will feel of them.

// working is a link that is up, as the order of the retunes needs it.
type working struct {
	a, b int
	// twins lists the primaries on which it works now, and worked the bands in which it would.
	twins  []mesh.Channel
	worked bands
}

func takesSteps(r *wire.Report) bool { return r.Can(wire.TakesSteps) && r.Routing != "" }

// noteWorking adds what the order of the retunes depends on.
func (c *Controller) noteWorking(s *snapshot, links []*link) {
	for _, l := range links {
		if l.isUp() {
			s.working = append(s.working, working{s.index[l.a.id], s.index[l.b.id], l.twins(), l.worked})
		}
	}
	for _, n := range c.roster.all {
		if n.presence == present && !takesSteps(n.report) {
			s.unsteered = append(s.unsteered, n.label())
		}
		if i, planned := s.index[n.id]; planned && c.isGateway(n) {
			s.gateways = append(s.gateways, i)
		}
	}
}

// mayAnnounce reports whether a radio can take its peerings along to a tuning. The drivers announce only
// within a band, and not onto a radar channel.
func mayAnnounce(r wire.Radio, to mesh.Chandef) bool {
	return r.Announces && !r.Listening && r.Channel != 0 && to.Primary.Band() == r.Channel.Band() && !to.Channel().Radar() && wait(r, to) == 0
}

// kind returns the same number for the radios of a node that a plan cannot tell apart, and 0 for one that may not trade.
func (s *snapshot) kind(at seat) int {
	alike := func(j int) any {
		r, reported := s.topology.Nodes[at.node].Radios[j], s.radios[at.node][j]
		r.Channel, r.Primary = 0, 0
		return []any{r, reported.Allowed, reported.Checked}
	}
	if s.radio(at).Pinned || s.freed {
		return 0
	}
	for j := range at.radio {
		if reflect.DeepEqual(alike(j), alike(at.radio)) {
			return j + 1
		}
	}
	return at.radio + 1
}

func (s *snapshot) describeMoves(chosen *choice) steps.Mesh {
	m := steps.Mesh{Radios: make([][]steps.Radio, len(s.radios)), Gateways: s.gateways}
	for i, reported := range s.radios {
		for j, r := range reported {
			radio := steps.Radio{From: r.Tuned(), To: chosen.tunings[i][j]}
			if radio.To.Width == 0 {
				radio.To = radio.From
			} else {
				radio.Kind = s.kind(seat{i, j})
			}
			radio.Announces = slices.DeleteFunc(slices.Clone(chosen.tunings[i]), func(to mesh.Chandef) bool { return to.Width == 0 || !mayAnnounce(r, to) })
			m.Radios[i] = append(m.Radios[i], radio)
		}
	}
	planned := map[[2]string]mesh.Channel{}
	for _, l := range chosen.plan.Links {
		if at := s.seatFor(chosen.plan, l.Source, l.Channel); at.radio >= 0 {
			planned[l.Ends()] = chosen.tunings[at.node][at.radio].Primary
		}
	}
	for _, w := range s.working {
		// A link should work where it is planned. If it does not, the trial fails.
		expected := w.worked
		if p := planned[ends(s.topology.Nodes[w.a].ID, s.topology.Nodes[w.b].ID)]; p != 0 {
			expected |= bandOf(p).only()
		}
		l := steps.Link{A: w.a, B: w.b, On: slices.Clone(w.twins)}
		for _, r := range m.Radios[w.a] {
			for _, p := range [...]mesh.Channel{r.From.Primary, r.To.Primary} {
				isOn := func(r steps.Radio) bool { return r.From.Primary == p }
				// What the two share now and is no twin, does not work.
				if p != 0 && expected.has(p) && (!slices.ContainsFunc(m.Radios[w.a], isOn) || !slices.ContainsFunc(m.Radios[w.b], isOn)) {
					l.On = append(l.On, p)
				}
			}
		}
		m.Links = append(m.Links, l)
	}
	return m
}

// order puts a choice's retunes in steps, if all routers can take them. Radios may trade tunings for that.
func (s *snapshot) order(chosen *choice) {
	if len(s.unsteered) > 0 {
		chosen.sequence = steps.AtOnce(s.describeMoves(chosen))
		return
	}
	chosen.sequence = steps.Order(s.describeMoves(chosen))
	for i, radios := range chosen.sequence.Radios {
		tunings, channels := slices.Clone(chosen.tunings[i]), slices.Clone(chosen.plan.Nodes[i].Radios)
		for j, r := range radios {
			if from := slices.Index(tunings, r.To); r.Kind != 0 && r.To != tunings[j] {
				chosen.tunings[i][j], chosen.plan.Nodes[i].Radios[j] = r.To, channels[from]
			}
		}
	}
}

// avoidCut replaces a best plan that cuts routers off by one that leaves the radios of that step where they
// are, if that is nearly as good: it mends as much, and keeps three quarters of the gain.
func (j *Job) avoidCut(ctx context.Context, search solver.Search, out *Outcome) {
	const tries, noise = 2, 0.01
	s, best := j.snapshot, out.best
	if j.kind.undoes() || best.partial || s.inviting || len(s.unsteered) > 0 {
		return
	}
	var staying []seat
	for try, other := 0, best; try < tries && len(other.sequence.CutOff()) > 0; try++ {
		for _, at := range other.sequence.Steps[len(other.sequence.Steps)-1].Moves {
			if staying = append(staying, seat{at.Router, at.Radio}); misplaced(*s.radio(seat{at.Router, at.Radio})) {
				return
			}
		}
		var err error
		if _, other, err = j.solve(ctx, search, staying); err != nil || other.lastResort ||
			other.cost > best.cost*(1+noise)+max(out.kept.cost-best.cost, 0)/4 || joinsMore(best.plan.Links, other.plan.Links) ||
			onAir(other.plan) < onAir(best.plan) || !s.forSpeed && len(other.plan.Links) < len(best.plan.Links) {
			return
		}
		if s.order(other); len(other.sequence.CutOff()) == 0 {
			out.best = other
		}
	}
}

// cuts reports whether a step of a choice stops some traffic.
func (s *snapshot) cuts(step steps.Step) bool {
	return len(step.CutOff) > 0 || len(s.unsteered) > 0 && step.Breaks > 0
}

// needsCut reports whether a choice, which may be nil, has such a step.
func (s *snapshot) needsCut(chosen *choice) bool {
	return chosen != nil && slices.ContainsFunc(chosen.sequence.Steps, s.cuts)
}

// schedule puts a choice's steps into the routers' parts and into the record.
func (c *Controller) schedule(p *proposal, s *snapshot, chosen *choice) {
	sequence, record := chosen.sequence, &p.record
	takes := c.timings.UsualProof()
	for i, step := range sequence.Steps {
		told, check := api.Step{Kind: api.StepAnnounce, Radios: len(step.Moves), State: api.StepWaiting}, time.Duration(0)
		for _, at := range step.Moves {
			r, reported, move := sequence.Radios[at.Router][at.Radio], s.radios[at.Router][at.Radio], wire.Move{Step: i + 1}
			if check = max(check, wait(reported, r.To)); r.Announced() {
				move.Announced = r.To.Primary
			} else {
				told.Kind = api.StepSteer
			}
			if len(s.unsteered) == 0 {
				p.steps = len(sequence.Steps)
				p.parts[s.topology.Nodes[at.Router].ID].SetMove(reported.ID, move)
			}
		}
		if takes += c.timings.UsualStep() + check; s.cuts(step) {
			told.Kind, record.CutSeconds = api.StepCut, int((c.timings.UsualCut() + check).Seconds())
		}
		record.Steps = append(record.Steps, told)
	}
	for i, m := range record.Moves {
		record.Moves[i].Step = max(p.parts[m.Node].Radio(m.Radio).Move.Step, 1)
	}
	var names []string
	for _, at := range sequence.CutOff() {
		n := s.topology.Nodes[at]
		record.CutOff, names = append(record.CutOff, n.ID), append(names, n.Label())
	}
	record.Seconds = int(takes.Seconds())
	record.Impact = impact(record, s.needsCut(chosen), names, s.unsteered)
}

// impact says how long a rollout takes, and what users will feel.
func impact(record *api.Rollout, cuts bool, cutOff, unsteered []string) string {
	text := "takes about " + roughly(record.Seconds)
	if len(record.Steps) > 1 {
		text += fmt.Sprintf(" in %d steps", len(record.Steps))
	}
	switch {
	case len(cutOff) > 0:
		text += fmt.Sprintf(", cuts off %s for about %s, and may stop other traffic on the last links that move", someOf(cutOff), roughly(record.CutSeconds))
	case cuts:
		text += ", and stops the traffic on the links that move for about " + roughly(record.CutSeconds)
	case len(unsteered) > 0:
		text += ", and may stop traffic while routes leave the links that it blocks"
	default:
		text += ", and interrupts no traffic"
	}
	if len(unsteered) > 0 {
		text += fmt.Sprintf("; routes cannot be steered on %s (`meshtune doctor` there says why)", someOf(unsteered))
	}
	return text
}

func roughly(seconds int) string {
	if seconds < 100 {
		return fmt.Sprintf("%d s", seconds)
	}
	return fmt.Sprintf("%d min", (seconds+30)/60)
}
