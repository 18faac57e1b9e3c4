// Package words says how a running mesh is. The commands print its phrases, and the API carries
// them to the page. A phrase may hold a router's name, and so must be escaped where it is shown.
package words

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"meshtune/internal/plural"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
)

// Names has the routers' labels, by ID.
type Names map[string]string

// NamesIn returns those of a status.
func NamesIn(s *api.Status) Names {
	names := make(Names, len(s.Nodes))
	for _, n := range s.Nodes {
		names[n.ID] = n.Label()
	}
	return names
}

// Of returns a router's label, or the ID of one that is not known.
func (n Names) Of(id string) string { return cmp.Or(n[id], id) }

func (n Names) link(source, target string) string { return n.Of(source) + "–" + n.Of(target) }

// Fill adds the words to a status.
func Fill(s *api.Status) {
	names := NamesIn(s)
	FillRollouts(s.History)
	if s.Pending != nil {
		fillRollout(s.Pending, offer(s.Pending))
	}
	for i := range s.Steering {
		s.Steering[i].Text = rule(s.Steering[i], names)
	}
	s.Words = api.Words{Health: health(s), Plan: plan(s), Controller: controller(s)}
	if !s.Outdated {
		s.Words.Bottleneck = Bottleneck(s.Bottleneck, names)
	}
}

func health(s *api.Status) string {
	answering, gone, up := 0, 0, 0
	for _, n := range s.Nodes {
		if n.Answers() {
			answering++
		} else if n.State == api.NodeGone {
			gone++
		}
	}
	for _, l := range s.Links {
		if l.Up {
			up++
		}
	}
	verdict := "well"
	if !s.Healthy {
		verdict = "NOT WELL"
	}
	text := fmt.Sprintf("%s: %d of %s answer, %d of %s work", verdict, answering, plural.Count(len(s.Nodes)-gone, "router"), up, plural.Count(len(s.Links), "link"))
	if up < len(s.Links) && (s.State == api.StateSwitch || s.State == api.StateTrial) {
		text += " so far in the trial"
	}
	if gone > 0 {
		text += fmt.Sprintf("; %s gone", plural.Count(gone, "more router"))
	}
	return text
}

func plan(s *api.Status) string {
	switch optimality := outcome.Optimality(s.Conflicts, s.LowerBound); {
	case s.Plan == 0:
		return "none yet"
	case s.State == api.StateStandby:
		return fmt.Sprintf("%d; the controller that leads has its figures", s.Plan)
	case s.Outdated:
		return fmt.Sprintf("%d; the mesh has changed, and new figures come with the next planning", s.Plan)
	case s.Throughput != nil:
		running := mesh.Throughput{Plan: s.Throughput.Plan, Fixed: s.Throughput.Fixed} // its Current is what it has replaced
		return fmt.Sprintf("%d: %s; the slowest tenth get %s", s.Plan, outcome.Headline(&running), outcome.Mbps(running.Plan.WorstTenth))
	case optimality != "":
		return fmt.Sprintf("%d: %s, %s; home channels would have %d", s.Plan, plural.Count(s.Conflicts, "conflict"), optimality, s.HomeChannelConflicts)
	}
	return fmt.Sprintf("%d: %s; home channels would have %d", s.Plan, plural.Count(s.Conflicts, "conflict"), s.HomeChannelConflicts)
}

// Bottleneck names the radio that holds a plan back, or is empty if that is nil.
func Bottleneck(b *api.Bottleneck, names Names) string {
	if b == nil {
		return ""
	}
	return fmt.Sprintf("%s on channel %s, which serves %s", names.Of(b.Node), Tuning(mesh.Chandef{}, b.Channel), plural.Count(b.Routers, "router"))
}

func controller(s *api.Status) string {
	text := s.State
	switch {
	case s.Pending != nil && s.State == api.StateProposed:
		text = fmt.Sprintf("plan %d waits for `meshtune apply`: %s", s.Pending.Number, s.Pending.Change)
	case s.Pending != nil:
		text = fmt.Sprintf("plan %d is %s%s: %s", s.Pending.Number, s.State, step(s.Pending.Steps), s.Pending.Change)
	case s.State == api.StateSettling:
		text = "waiting for the mesh to settle"
	case s.State == api.StateStandby:
		text = "standing by"
	case s.State == api.StateIdle && s.Decision.Plan == 0 && s.Decision.Summary != "" && (!s.Held || s.Decision.Failed):
		text += ": " + s.Decision.Summary
	}
	switch {
	case s.Pending != nil && s.Pending.Result == api.ResultRollingOut:
	case s.Restored:
		text += "; since the restore it leaves the radios as it found them, until `meshtune replan`"
	case s.Held:
		text += "; since the rollback it only mends links, until `meshtune replan`"
	}
	return text
}

// step says how far a rollout of several has come.
func step(steps []api.Step) string {
	at := slices.IndexFunc(steps, func(s api.Step) bool { return s.State != api.StepDone })
	if len(steps) < 2 || at < 0 || steps[at].State == api.StepWaiting {
		return ""
	}
	return fmt.Sprintf(", in step %d of %d", at+1, len(steps))
}

func rule(r api.Rule, names Names) string {
	if r.Peer == "" {
		return names.Of(r.Node) + " is frozen"
	}
	text := names.link(r.Node, r.Peer) + " is " + strings.Join(wishes(r.Pin, r.Mark), " and ")
	if r.Unmet != "" {
		text += ", but is not there: " + r.Unmet
	}
	return text
}

// wishes lists what the operator has said of a link.
func wishes(pin mesh.Channel, mark string) (said []string) {
	if mark != "" {
		said = append(said, mark)
	}
	if pin != 0 {
		said = append(said, "pinned to "+pin.Chandef().String())
	}
	return said
}

// FillRollouts adds the words to some that have ended.
func FillRollouts(rollouts []api.Rollout) {
	for i := range rollouts {
		fillRollout(&rollouts[i], "predicted "+gain(&rollouts[i]))
	}
}

// offer says what a plan that has yet to end would change.
func offer(r *api.Rollout) string {
	if t := r.Throughput; t != nil && t.Current != nil {
		return fmt.Sprintf("%s and %s on fixed channels; %s for the slowest tenth, against %s and %s; %s to move", outcome.Headline(t), outcome.Mbps(t.Fixed.Typical),
			outcome.Mbps(t.Plan.WorstTenth), outcome.Mbps(t.Current.WorstTenth), outcome.Mbps(t.Fixed.WorstTenth), radios(r))
	}
	return radios(r) + " to move, " + gain(r)
}

func radios(r *api.Rollout) string { return plural.Count(r.Moved+len(r.Moves), "radio") }

func fillRollout(r *api.Rollout, change string) {
	r.Change = change
	switch {
	case r.Restores:
		r.Change = "it undoes all plans; " + r.Change
	case r.Undoes != 0:
		r.Change = fmt.Sprintf("it undoes plan %d; %s", r.Undoes, r.Change)
	}
	switch r.Outcome = r.Result; {
	case r.Failure != "":
		r.Outcome += " (" + r.Failure + ")"
	case r.Result == api.ResultConfirmed:
		r.Outcome += ", " + radios(r) + " moved"
	}
}

// gain says in brief what a rollout wins or loses.
func gain(r *api.Rollout) string {
	if t := r.Throughput; t != nil && t.Current != nil {
		return fmt.Sprintf("%s Mbit/s for the typical router in place of %s", outcome.Mbps(t.Plan.Typical), outcome.Mbps(t.Current.Typical))
	}
	return fmt.Sprintf("%s in place of %d", plural.Count(r.Conflicts, "conflict"), r.ConflictsBefore)
}

// Tuning writes a whole tuning, or a channel if that is all that is known, or a dash.
func Tuning(d mesh.Chandef, c mesh.Channel) string {
	if d = cmp.Or(d, c.Chandef()); d.Width == 0 {
		return "-"
	}
	return d.String()
}
