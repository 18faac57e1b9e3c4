package main

import (
	"io"
	"testing"
	"time"

	"meshtune/internal/protocol/wire"
)

func TestDaysInBadAir(t *testing.T) {
	count, length := 16, 4*time.Hour
	if testing.Short() {
		count, length = 2, 20*time.Minute
	}
	for _, r := range life(climate{conditions: mixed, routers: 20, length: length}.liveDay).all(1, count, 0, io.Discard) {
		if r.failure != "" || r.day.rollouts == 0 {
			t.Errorf("after %d rollouts: %s; to see it: go run ./lab/soak -day mixed -hours %g -seed %d", r.day.rollouts, r.failure, length.Hours(), r.seed)
		}
	}
}

// Routes follow a walking router late, so others lose the controller and search, often between two checkups.
func TestSearchesBehindBrokenRoutesAreNotRoutineScans(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	if r := (climate{conditions: mixed, routers: 20, length: 24 * time.Hour}).liveDay(584377663449, wire.Safeguard(0), nil); r.failure != "" {
		t.Error(r.failure)
	}
}

// Each of these safeguards is needed in some weather.
var weathers = map[string]climate{
	"band-memory": {conditions: "lowband+edge+weak", routers: 10, radios: 2, length: time.Hour},
	"rate-limit":  {conditions: "mobile", routers: 10, radios: 2, length: time.Hour},
	"scan-budget": {conditions: "clean", routers: 5, radios: 2, length: time.Hour},
	"fallback":    {conditions: "radar+strikes", routers: 10, radios: 2, length: 2 * time.Hour},
}

func TestEachSafeguardOfADayIsNeeded(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	for name, weather := range weathers {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for seed := uint64(1); seed <= 60; seed++ {
				if weather.liveDay(seed, safeguards[name], nil).failure != "" {
					if r := weather.liveDay(seed, wire.Safeguard(0), nil); r.failure != "" {
						t.Errorf("seed %d fails with all safeguards too: %s", seed, r.failure)
					}
					return
				}
			}
			t.Error("60 days passed without it")
		})
	}
}

func TestUnknownConditionIsNamed(t *testing.T) {
	if err := (climate{conditions: "fading+fog"}).check(); err == nil || err.Error() != `there is no condition "fog"; -help lists them` {
		t.Errorf("got %v", err)
	}
}
