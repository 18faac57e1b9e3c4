package kernel

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"meshtune/internal/ui/api"
)

// tunings returns what iw shows of each radio of each router.
func (l *lab) tunings() string {
	all := map[string][]string{}
	for name, r := range l.routers {
		for _, p := range r.phys {
			all[name] = append(all[name], p.tuning(l.t))
		}
	}
	return fmt.Sprint(all)
}

// fade takes a router's radios out of range for half of the time, in brief spells, until the test ends.
func (r *router) fade(t testing.TB) {
	ctx, stop := context.WithCancel(t.Context())
	var spells sync.WaitGroup
	t.Cleanup(func() { stop(); spells.Wait() })
	spells.Go(func() {
		for random := rand.New(rand.NewPCG(1, 2)); ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			audible := place(random.IntN(2))
			for _, p := range r.phys {
				p.move(t, audible*p.at)
			}
		}
	})
}

func TestWorkingMeshIsLeftNoWorse(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newLab(t, layout{links: "a-b", radios: 2, trial: "40s"})
	for _, r := range l.routers {
		r.phys[0].join(t, 48, "HT40- basic-rates 12,24 mesh_fwding=0")
		r.phys[1].join(t, 149, "80MHz mesh_fwding=0")
	}
	found := l.tunings()
	l.automate()
	l.powerOn("ab")
	l.startController()
	l.awaitPlan()
	time.Sleep(30 * time.Second)
	if now := l.tunings(); now != found {
		t.Fatalf("the radios were on %s and are on %s", found, now)
	}

	configure(t, l.controllerConfig(), "manual", "true")
	configure(t, l.controllerConfig(), "channels", `"36,165"`)
	l.interrupt()
	if now := l.tunings(); now != found {
		t.Fatalf("before the trial the radios were on %s, and after it on %s", found, now)
	}

	configure(t, l.controllerConfig(), "channels", `"46,155"`)
	l.startController()
	eventually(t, func() error { _, err := l.command("status --check"); return err })
	began := time.Now()
	l.routers["b"].fade(t)
	l.await(func(s *api.Status) error {
		if !slices.ContainsFunc(s.Problems, func(p string) bool { return strings.HasPrefix(p, "lossy links") }) {
			return errors.New("no link is called lossy")
		}
		return nil
	})
	within(t, 3*time.Minute, "the link that loses half of its frames was named", time.Since(began))
	output, err := l.command("status --check")
	if wantContains(t, output, "lossy links"); err == nil {
		t.Error("status --check passes")
	}
}

// All radios of one kernel share what they know of radar, so this test runs alone.
func TestRoutersMeetAgainAfterRadar(t *testing.T) {
	guest(t)
	l := newLab(t, layout{links: "a-b", radios: 1, sae: true})
	for _, r := range l.routers {
		configure(t, r.config, "allow_radar", "true")
	}
	configure(t, l.controllerConfig(), "channels", `"100,132"`)
	l.automate()
	l.powerOn("ab")
	l.startController()
	a, b := l.routers["a"], l.routers["b"]
	l.planWithin("100,132")
	planned := a.channels(t)[0]

	began := time.Now()
	a.phys[0].seeRadar(t)
	eventually(t, func() error {
		if here, there := a.channels(t)[0], b.channels(t)[0]; here != there || here != 100+132-planned {
			return fmt.Errorf("after radar on %d the routers are on %d and %d", planned, here, there)
		}
		return nil
	})
	l.awaitPings()
	within(t, 2*time.Minute, "the routers had checked the fallback and were routed", time.Since(began))
	for _, r := range l.routers {
		wantContains(t, r.agent().output(), "going to the fallback")
	}
}
