package protocol_test

import (
	"slices"
	"testing"
	"time"

	"meshtune/internal/sim"
	"meshtune/mesh"
)

// A provisioned mesh has its plan in its home channels, and no controller.
func TestProvisionedRoutersReturnToTheirPlanAfterASlowStart(t *testing.T) {
	s, plan := grid(t, 3, 1, 2), []mesh.Channel{149, 36, 149, 161, 161, 36}
	s.Controllers = nil
	for i, b := range s.Routers {
		b.Settings.Home = plan[2*i : 2*i+2]
	}
	first, middle, last := s.Routers[0], s.Routers[1], s.Routers[2]
	// The first router's radio on 149 is late, and the only way to meet it is to leave 161 for 36.
	first.Node.Radios[0].Fault = sim.Refuses
	first.Node.Radios[1].Allowed, middle.Node.Radios[0].Allowed = plan[1:2], plan[2:3]
	first.Start()
	middle.Start()
	s.await("the two meet off the plan", 5*time.Minute, func() bool { return middle.Channels()[1] == 36 })
	last.Start()
	s.Run(time.Minute)
	first.Node.Radios[0].Fault = sim.Sound
	s.await("the planned channels", 10*time.Minute, func() bool { return slices.Equal(s.tuning(), plan) })
	s.still("the mesh is on its plan", func() { s.Run(time.Hour) })
}
