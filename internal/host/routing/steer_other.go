//go:build !linux

package routing

import (
	"context"
	"errors"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

// A Steerer steers nothing where agents do not run.
type Steerer struct{}

// New returns a [Steerer].
func New(string) *Steerer { return &Steerer{} }

// Steer fails.
func (*Steerer) Steer(context.Context, []radio.Status, []router.Hop) (router.Routing, error) {
	return router.Routing{}, errors.New("routes can be steered only on Linux")
}

// Close does nothing.
func (*Steerer) Close() error { return nil }
