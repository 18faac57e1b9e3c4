package protocol_test

import (
	"testing"
	"time"

	"meshtune/internal/ui/api"
)

// halfRouted returns two routers whose link is planned on a radio that the second's routing does not run on.
// The trial passes, since reports cross the twin. cutOff is how long there is no route in the next four hours.
func halfRouted(t *testing.T, steers bool) (s *scene, cutOff time.Duration) {
	if s = grid(t, 2, 1, 2); steers {
		s.gapless()
	}
	s.powerUp()
	s.await("a plan is on trial", 3*time.Minute, func() bool { return s.controller.Running() && s.status().State == api.StateTrial })
	for _, radio := range s.Routers[1].Node.Radios {
		radio.Unrouted = radio.Channel() == s.firstLink().Channel
	}
	s.Air.SetJammed() // so that the routing notices
	for end := s.Now() + 4*time.Hour; s.Now() < end; s.Run(time.Second) {
		if _, works := s.Air.Route(s.Routers[1].Node, s.Routers[0].Node); !works {
			cutOff += time.Second
		}
	}
	return s, cutOff
}

func TestTwinIsNotBlockedUntilTheRoutingKnowsThePlannedLink(t *testing.T) {
	if s, cutOff := halfRouted(t, true); cutOff > 0 || s.status().Plan == 0 {
		t.Errorf("cut off for %v, on plan %d", cutOff, s.status().Plan)
	}
}

func TestRouterThatItsBlocksCutOffLiftsThem(t *testing.T) {
	s, cutOff := halfRouted(t, false)
	if cutOff == 0 || cutOff > 6*time.Minute {
		t.Errorf("cut off for %v", cutOff)
	}
	s.wantProblem(true, "n01 blocks no spare peerings", "routing runs on all")
}
