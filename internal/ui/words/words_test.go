package words_test

import (
	"slices"
	"strings"
	"testing"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/words"
	"meshtune/mesh"
)

func TestStatusSaysOnlyWhatHolds(t *testing.T) {
	score := api.Score{Throughput: &mesh.Throughput{Plan: mesh.Rates{Typical: 14}, Fixed: mesh.Rates{Typical: 9}, Current: &mesh.Rates{Typical: 11}},
		Bottleneck: &api.Bottleneck{Node: "a", Channel: 42, Routers: 3}}
	for name, c := range map[string]struct {
		status      api.Status
		has, hasNot string
	}{
		"a running plan":     {api.Status{Plan: 2, Score: score}, "14.0 Mbit/s for the typical router, against 9.0 on fixed channels", "11.0"},
		"while routers join": {api.Status{Plan: 2, Score: score, Outdated: true}, "the mesh has changed", "14.0"},
		"a hold": {api.Status{State: api.StateIdle, Held: true, Decision: api.Decision{Summary: "1% is not worth the retunes"}},
			"only mends links, until `meshtune replan`", "not worth"},
		"a refusal in a hold": {api.Status{State: api.StateIdle, Held: true, Decision: api.Decision{Summary: "it would break", Failed: true}}, "it would break", "restore"},
		"a proposed rollback": {api.Status{State: api.StateProposed, Pending: &api.Rollout{Number: 5, Undoes: 4}}, "plan 5 waits for `meshtune apply`: it undoes plan 4", "all plans"},
		"a router that is gone": {api.Status{Nodes: []api.Node{{ID: "a", State: "running"}, {ID: "b", State: api.NodeSilent}, {ID: "c", State: api.NodeGone}}},
			"1 of 2 routers answer, 0 of 0 links work; 1 more router gone", "of 3"},
	} {
		words.Fill(&c.status)
		w := c.status.Words
		if text := strings.Join([]string{w.Health, w.Plan, w.Controller, w.Bottleneck}, "\n"); !strings.Contains(text, c.has) || strings.Contains(text, c.hasNot) {
			t.Errorf("%s: want %q and not %q in:\n%s", name, c.has, c.hasNot, text)
		}
	}
}

func TestTheWorstLinkComesFirst(t *testing.T) {
	row := func(source, grade string, loss float64, dBm int) api.LinkRow {
		return api.LinkRow{Link: api.Link{Source: source, Target: "z", Up: dBm != 0, Grade: grade, Tuning: mesh.Channel(42).Chandef(), Reception: api.Reception{Loss: loss, SignalDBm: dBm}}}
	}
	rows := []api.LinkRow{
		row("g", api.GradeUnused, 0, 0), row("f", api.GradeGood, 0.1, -50), row("e", api.GradeGood, 0, -70), row("d", api.GradeWeak, 0, -85),
		row("c", api.GradeLossy, 0.3, -80), row("b", api.GradeLossy, 0.6, -50), row("a", api.GradeDown, 0, 0),
	}
	words.FillRows(rows, &api.Status{Score: api.Score{Bottleneck: &api.Bottleneck{Node: "e", Channel: 42}}})
	if !slices.IsSortedFunc(rows, func(a, b api.LinkRow) int { return strings.Compare(a.Source, b.Source) }) {
		t.Errorf("the order is %+v", rows)
	}
	if got, want := rows[4].Words, (api.LinkWords{Name: "e–z", Channel: "36/80", Signal: "-70 dBm", Loss: "0%", Rate: "-", Load: "idle", Note: "good, at the bottleneck"}); got != want || rows[5].Bottleneck {
		t.Errorf("got %+v, want %+v alone at the bottleneck", got, want)
	}
}

func TestAPastPlanIsToldAsPast(t *testing.T) {
	rates := &mesh.Throughput{Plan: mesh.Rates{Typical: 11}, Current: &mesh.Rates{Typical: 14}}
	history := []api.Rollout{{Undoes: 4, Moved: 3, Result: api.ResultConfirmed, Score: api.Score{Throughput: rates}}}
	words.FillRollouts(history)
	if r := history[0]; r.Change != "it undoes plan 4; predicted 11.0 Mbit/s for the typical router in place of 14.0" || r.Outcome != "confirmed, 3 radios moved" {
		t.Errorf("got %q and %q", r.Change, r.Outcome)
	}
}
