package releases

import (
	"reflect"
	"slices"
	"testing"

	"meshtune/internal/host/bundle"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/words"
	"meshtune/mesh"
	"meshtune/radio/sim"
)

// A square is four routers that all hear each other, and their controller. They have 3 conflicts
// on home channels. A plan with none moves the radios of at least three.
type square struct {
	t          *testing.T
	air        sim.Medium
	routers    []*node
	controller *node
}

func newSquare(t *testing.T) *square {
	files, all := must(bundle.NewMesh("mixed", "", nil)), mesh.DefaultChannels()
	s := &square{t: t, controller: newNode(t, "controller", files.Controller(), nil)}
	for _, name := range []string{"a", "b", "c", "d"} {
		n := newNode(t, name, files.Router(), s.air.NewRouter(all, all, all))
		for _, other := range s.routers {
			s.air.SetRange(n.radios, other.radios, true)
		}
		n.join, s.controller.join = s.controller.address.String(), n.address.String()
		s.routers = append(s.routers, n)
	}
	return s
}

func (s *square) channels() (all [][]mesh.Channel) {
	for _, n := range s.routers {
		all = append(all, n.radios.Channels())
	}
	return all
}

// await returns the first status of a whole, well and idle mesh for which a condition holds.
func (s *square) await(what string, holds func(*api.Status) bool) (status *api.Status) {
	s.t.Helper()
	testenv.Await(s.t, what, func() bool {
		var err error
		status, err = s.controller.client.Status(s.t.Context())
		s.controller.check(err)
		return status.Healthy && status.State == api.StateIdle && len(status.Links) == 6 &&
			!slices.ContainsFunc(status.Links, func(l api.Link) bool { return l.Channel == 0 }) && holds(status)
	})
	return status
}

// order asks again while the controller is busy.
func (s *square) order(route string) {
	s.t.Helper()
	testenv.Await(s.t, "the controller accepts "+route, func() bool {
		_, err := s.controller.client.Post(s.t.Context(), route, api.Request{})
		return err == nil
	})
}

// checkLinks asks the air whether the links work on the channels that the controller gives.
func (s *square) checkLinks(status *api.Status) {
	s.t.Helper()
	radios := map[string]*sim.Router{}
	for _, reported := range status.Nodes {
		radios[reported.ID] = s.routers[slices.IndexFunc(s.routers, func(n *node) bool { return n.name == reported.Name })].radios
	}
	for _, l := range status.Links {
		if !s.air.Carries(radios[l.Source], radios[l.Target], l.Channel) {
			s.t.Errorf("nothing crosses %+v", l)
		}
	}
}

func TestReleasesShareAMesh(t *testing.T) {
	program := buildFirstNode(t)
	for name, old := range map[string]bool{"under the first controller": true, "under today's controller": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSquare(t)
			if old {
				s.controller.runFirst(program)
			} else {
				s.controller.runToday()
			}
			for pair := range slices.Chunk(s.routers, 2) {
				pair[0].runFirst(program)
				pair[1].runToday()
			}
			s.rollOut(old)
			s.upgrade(s.rotateKey())
		})
	}
}

func (s *square) rollOut(oldController bool) {
	status := s.await("a plan without conflicts is confirmed", func(status *api.Status) bool { return status.Plan > 0 && status.Conflicts == 0 })
	s.checkLinks(status)
	if (status.Release == first) != oldController || status.Rejected != (api.Rejected{Replayed: status.Rejected.Replayed}) {
		s.t.Errorf("the controller runs %s and has dropped %+v", status.Release, status.Rejected)
	}
	for _, n := range status.Nodes {
		if (n.Release == first) != (n.Name == "a" || n.Name == "c") || n.Rejected != (api.Rejected{Replayed: n.Rejected.Replayed}) {
			s.t.Errorf("%s runs %s and has dropped %+v", n.Name, n.Release, n.Rejected)
		}
	}
}

func (s *square) rotateKey() *api.Status {
	s.order(api.RouteRotateKey)
	return s.await("the key is replaced", func(status *api.Status) bool { return status.KeySerial > 0 && !status.Rotating })
}

// upgrade boots every node into today's code, on the state and the keys that it has written.
func (s *square) upgrade(before *api.Status) {
	planned := s.channels()
	s.controller.stop()
	for _, n := range s.routers {
		n.stop()
		n.radios.SetPower(false)
	}
	for _, n := range s.routers {
		n.radios.SetPower(true)
		n.runToday()
	}
	testenv.Await(s.t, "the routers are back on the plan, with no controller", func() bool { return reflect.DeepEqual(s.channels(), planned) })

	s.controller.runToday()
	after := s.await("the controller hears the upgraded routers", func(status *api.Status) bool {
		return !slices.ContainsFunc(status.Nodes, func(n api.Node) bool { return n.Release == first })
	})
	words.FillRollouts(before.History) // the first release has none
	if after.Plan != before.Plan || after.KeySerial != before.KeySerial || !reflect.DeepEqual(after.History, before.History) {
		s.t.Errorf("before the upgrade: %+v\nafter it: %+v", before, after)
	}
	s.order(api.RouteRollback)
	s.checkLinks(s.await("the old plan is undone", func(status *api.Status) bool { return status.Plan > after.Plan }))
	if reflect.DeepEqual(s.channels(), planned) {
		s.t.Error("the rollback moved no radio")
	}
}
