package vm

import (
	"errors"

	"meshtune/internal/ui/api"
)

// LastCountdown fails unless a rollout is about to make its last move. If the controller stops
// then, all radios reach their planned channels, and no plan is confirmed.
func LastCountdown(s *api.Status) error {
	if p := s.Pending; p == nil || len(p.Steps) == 0 || p.Steps[len(p.Steps)-1].State != api.StepMoving {
		return errors.New("the last step is not ordered")
	}
	return nil
}
