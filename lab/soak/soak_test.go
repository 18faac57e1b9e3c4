package main

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
)

func TestNoRouterIsLost(t *testing.T) {
	count := 300
	if testing.Short() {
		count = 4
	}
	seen := map[string]int{}
	for _, r := range life(live).all(1, count, 0, io.Discard) {
		if r.failure != "" {
			t.Errorf("%s; to see it: go run ./lab/soak -seed %d", r.failure, r.seed)
		}
		for kind, n := range r.seen {
			seen[kind] += n
		}
	}
	if testing.Short() {
		return
	}
	for _, kind := range []string{
		"30% loss", "late, doubled and reordered messages", "agent crash", "power cut", "controller crash", "partition",
		"radio refuses", "radio hangs", "radio lies", "jammed channel", "disk: " + meshtest.ErrFull.Error(), "disk: " + meshtest.ErrReadOnly.Error(),
		"clock years off", "clocks up to 10% fast or slow", "slept through several plans", "controller loses its state",
		"damaged state file", "flapping link", "standby controller", "key rotation", "new router", "routes cannot be steered", meshtest.PlansCalledOff,
	} {
		if seen[kind] == 0 {
			t.Errorf("no history had: %s", kind)
		}
	}
	for _, step := range slices.Concat(steps, turns) {
		if seen["crash at: "+string(step)]+seen["power cut at: "+string(step)] == 0 {
			t.Errorf("no history struck at: %s", step)
		}
	}
}

func TestEachSafeguardIsNeeded(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, safeguard := range safeguards {
		if _, forDays := weathers[name]; safeguard == 0 || forDays {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, stride := uint64(1), uint64(1)
			if safeguard == wire.Relaying {
				first, stride = 9, 10 // elsewhere the search makes up for it
			}
			for seed := first; seed <= 300*stride; seed += stride {
				if live(seed, safeguard, nil).lost > 0 {
					if r := live(seed, 0, nil); r.failure != "" {
						t.Errorf("seed %d fails with all safeguards too: %s", seed, r.failure)
					}
					return
				}
			}
			t.Error("300 histories lost no router without it")
		})
	}
}

func TestSeedReplaysExactly(t *testing.T) {
	for seed := range uint64(3) {
		var first, second bytes.Buffer
		a, b := live(seed+1, 0, &first), live(seed+1, 0, &second)
		if a.events != b.events || first.String() != second.String() {
			t.Errorf("seed %d ran %d events and then %d, or told two stories", seed+1, a.events, b.events)
		}
		if !strings.Contains(first.String(), "confirmed") {
			t.Errorf("the story of seed %d has no confirmed plan", seed+1)
		}
	}
}
