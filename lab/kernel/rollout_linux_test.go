package kernel

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"meshtune/internal/testkit/vm"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// village is four hops across, and has three loops. The router i comes later.
//
//	a ─ b ─ c ─ d
//	│   │   │   │ ╲
//	e ─ f ─ g ─ h   i
const village = "a-b b-c c-d e-f f-g g-h a-e b-f c-g d-h d-i"

// A user could not change the channel across several hops (mesh11sd#14). The wall clock is the
// whole kernel's, so this test runs alone.
func TestVillage(t *testing.T) {
	guest(t)
	l := newLab(t, layout{links: village, radios: 3})
	upsetClock(t)
	writes := countWrites(t, filepath.Dir(l.routers["b"].config))
	l.automate()
	l.powerOn("abcdefgh")
	l.startController()
	began := time.Now()
	first := l.awaitPlan()
	rates := first.History[0].Throughput
	t.Logf("plan %d was confirmed and routed after %.0f s, with %v Mbit/s for %v on the home channels",
		first.Plan, time.Since(began).Seconds(), rates.Plan.Typical, rates.Current.Typical)
	if rates.Plan.Typical <= rates.Current.Typical {
		t.Error("the plan gains nothing")
	}
	output, err := l.command("status --format json")
	check(t, err)
	wantContains(t, strings.Join(strings.Fields(output), ""), fmt.Sprintf(`"plan":%d`, first.Plan), `"name":"h"`)

	l.wantHealthy("b", "ok neighbours: probes cross to 3 routers")

	l.powerOff("h")
	l.powerOn("i")
	began = time.Now()
	second := l.awaitPlan()
	t.Logf("plan %d had the new router after %.0f s", second.Plan, time.Since(began).Seconds())
	if second.Plan <= first.Plan {
		t.Errorf("the new router's link is in the old plan %d", second.Plan)
	}
	confirmed := slices.DeleteFunc(second.History, func(r api.Rollout) bool { return r.Result != api.ResultConfirmed })
	if n := writes(); n != 1+len(confirmed) {
		t.Errorf("a router wrote %d files, want one at its first start and one for each of %d plans", n, len(confirmed))
	}
}

// startSwitch applies the proposed plan, and returns its moves during the last countdown.
func (l *lab) startSwitch() []api.Move {
	l.t.Helper()
	moves := l.awaitProposal().Moves
	l.routers["a"].start(l.t, "meshtune", "apply", "--config", l.controllerConfig())
	l.await(func(s *api.Status) error {
		if slices.ContainsFunc(s.Nodes, func(n api.Node) bool { return n.State == "staged" }) {
			return errors.New("not all routers have the order to switch")
		}
		return vm.LastCountdown(s)
	})
	return moves
}

func (l *lab) awaitMoves(moves []api.Move) {
	l.t.Helper()
	for _, m := range moves {
		eventually(l.t, func() error {
			if r := l.routerOf(m.Interface); !slices.Contains(r.channels(l.t), m.To) {
				return fmt.Errorf("%s has not moved to %d", r.name, m.To)
			}
			return nil
		})
	}
}

func (l *lab) awaitChannels(want string) {
	l.t.Helper()
	eventually(l.t, func() error {
		if now := l.channels(); now != want {
			return fmt.Errorf("the radios are on %s, want %s", now, want)
		}
		return nil
	})
}

// interrupt applies the proposed plan and kills the controller between the switch and the
// confirmation. Every router must then return to its old channels by itself.
func (l *lab) interrupt() {
	t := l.t
	t.Helper()
	l.awaitPings() // by when the radios are on their channels
	before := l.channels()
	moves := l.startSwitch()
	// The controller is frozen in the countdown, where it cannot outrun the test.
	check(t, l.controller.command.Process.Signal(syscall.SIGSTOP))
	l.awaitMoves(moves)
	if l.channels() == before {
		t.Fatal("no radio has moved")
	}
	l.controller.stop(syscall.SIGKILL)
	began := time.Now()
	l.awaitChannels(before)
	t.Logf("all were back %.0f s after the controller was killed, with a trial of %s", time.Since(began).Seconds(), l.trial)
	wantContains(t, l.routers["a"].agent().output(), "rolling back")
	l.awaitPings()
}

func (r *router) agent() *process { return r.daemons[len(r.daemons)-1] }

func (l *lab) routerOf(iface string) *router {
	for _, r := range l.routers {
		for _, p := range r.phys {
			if p.name == iface {
				return r
			}
		}
	}
	l.t.Fatalf("no router has %s", iface)
	return nil
}

// survive takes a mesh through a rollback and then through a rollout.
func survive(t testing.TB, plan layout) *lab {
	plan.links, plan.radios, plan.trial = "a-b b-c", 2, "40s"
	l := newLab(t, plan)
	configure(t, l.controllerConfig(), "channels", `"44-48"`)
	l.powerOn("abc")
	l.startController()
	l.interrupt()
	l.automate()
	l.startController()
	l.awaitPlan()
	return l
}

func TestBatman(t *testing.T) {
	guest(t)
	t.Parallel()
	survive(t, layout{batman: true}).wantHealthy("b")
}

func TestSAE(t *testing.T) {
	guest(t)
	t.Parallel()
	l := survive(t, layout{sae: true})
	l.wantHealthy("b", "encrypted, tuned through wpa_supplicant")

	// Without the password, a stranger finds no peer on any of the mesh's channels.
	b := l.routers["b"]
	stranger := newBox(t).newMeshPHYs(t, b.phys[0].at, 1)[0]
	address := regexp.MustCompile(`addr (\S+)`).FindStringSubmatch(stranger.run(t, "iw dev %s info", stranger))[1]
	for _, p := range b.phys {
		channel := p.primary(t)
		eventually(t, func() error {
			scan, err := stranger.try("iw dev %s scan freq %d meshid lab", stranger, channel.Frequency())
			if err != nil {
				stranger.run(t, "ip link set %s up", stranger)
			} else if !strings.Contains(scan, "Authentication suites: SAE") {
				return fmt.Errorf("channel %d has no encrypted mesh:\n%s", channel, scan)
			}
			return err
		})
		stranger.join(t, channel, "HT20 beacon-interval 100")
		time.Sleep(3 * time.Second) // open meshes peer at the first beacon
		if peers := stranger.run(t, "iw dev %s station dump", stranger); strings.Contains(peers, "ESTAB") {
			t.Errorf("the stranger has peers on channel %d:\n%s", channel, peers)
		}
		if peers := b.run(t, "iw dev %s station dump", p); strings.Contains(peers, address) {
			t.Errorf("b knows the stranger on channel %d:\n%s", channel, peers)
		}
		stranger.run(t, "iw dev %s mesh leave", stranger)
	}

	// Nor does it with a wrong one.
	guesser, _ := stranger.supplicate(t, strings.Replace(supplicantConfig("", b.phys[0].primary(t)), "correct", "wrong", 1))
	eventually(t, func() error {
		if log := guesser.output(); strings.Contains(log, "MESH-PEER-CONNECTED") {
			t.Fatalf("the stranger has a peer:\n%s", log)
		} else if !strings.Contains(log, "MESH-SAE-AUTH-FAILURE") {
			return errors.New("the stranger has not tried its password")
		}
		return nil
	})
}

// planWithin has the controller move the whole mesh to other channels.
func (l *lab) planWithin(channels string) {
	t := l.t
	t.Helper()
	allowed, err := mesh.ParseChannels(channels)
	check(t, err)
	configure(t, l.controllerConfig(), "channels", `"`+channels+`"`)
	l.await(func(s *api.Status) error {
		outside := linksIn(s, func(link api.Link) bool { return link.Up && !slices.Contains(allowed, link.Channel) })
		if len(outside) > 0 {
			return fmt.Errorf("the links %v are not within %s", outside, channels)
		}
		// A radio that waits for a silent router moves only with a later plan.
		for _, r := range l.routers {
			if r.daemons != nil && slices.ContainsFunc(r.channels(t), func(c mesh.Channel) bool { return !slices.Contains(allowed, c) }) {
				return fmt.Errorf("%s has a radio outside %s", r.name, channels)
			}
		}
		return nil
	})
	l.awaitPlan()
}

// missRollout keeps c off while the mesh leaves all its channels, and returns how long c then
// needs from its boot until it reaches every other router.
func (l *lab) missRollout(channels string) time.Duration {
	l.t.Helper()
	old := l.routers["c"].channels(l.t)
	l.powerOff("c")
	l.planWithin(channels)
	l.wantNobodyOn(old)
	began := time.Now()
	l.powerOn("c")
	l.awaitPings()
	return time.Since(began)
}

// wantNobodyOn makes sure that a router on these channels has to search for the mesh.
func (l *lab) wantNobodyOn(channels []mesh.Channel) {
	l.t.Helper()
	for _, r := range l.routers {
		for _, c := range r.channels(l.t) {
			if slices.Contains(channels, c) {
				l.t.Fatalf("%s is still on channel %d", r.name, c)
			}
		}
	}
}

// within holds a time to a limit, if the guest's clock is one that a busy host cannot stretch.
func within(t testing.TB, limit time.Duration, what string, took time.Duration) {
	t.Helper()
	if t.Logf("%s after %.0f s", what, took.Seconds()); took > limit && os.Getenv("HWSIM_GUEST") == "virtual" {
		t.Errorf("the limit is %v", limit)
	}
}

// triangle has a spare router d, in range of c.
var triangle = layout{links: "a-b a-c b-c c-d", radios: 2, trial: "40s", hold: "35s"}

func TestNoRouterIsLost(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newLab(t, triangle)
	configure(t, l.controllerConfig(), "objective", `"conflicts"`) // which keeps to the listed widths
	configure(t, l.controllerConfig(), "channels", `"44-48"`)
	l.powerOn("abc")
	l.startController()
	l.interrupt()

	l.automate()
	l.startController()
	l.awaitPlan()
	// Neighbours ended on different channels, and could not find each other (lime-packages#602).
	within(t, time.Minute, "the router that missed a rollout was back", l.missRollout("149-165"))
	// Gossip was slow to recover after a switch (lime-packages#1129).
	began := time.Now()
	l.await(func(s *api.Status) error {
		if !slices.ContainsFunc(s.Nodes, func(n api.Node) bool { return n.Name == "c" && n.SilentSeconds < 15 }) {
			return errors.New("c has not called")
		}
		return nil
	})
	within(t, 20*time.Second, "the controller heard from it", time.Since(began))
	l.planWithin("149-165")

	l.wantNobodyOn(mesh.DefaultChannels()[:l.radios])
	began = time.Now()
	l.powerOn("d")
	l.awaitPlan()
	t.Logf("the new router was planned in after %.0f s", time.Since(began).Seconds())
}
