package openwrt

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/host/config"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/testkit/vm"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// A site is a mesh of three routers, seen from the user's computer. The controller runs on barn.
type site struct {
	*testing.T
	barn, tower, school *router
}

func (s site) routers() []*router { return []*router{s.barn, s.tower, s.school} }

// A tuning has the channels of each router's radios.
type tuning [3][2]mesh.Channel

// provision makes the bundles of three routers in a row, with more flags, in a new directory.
func provision(tb testing.TB, flags string) (planned tuning) {
	tb.Helper()
	tb.Chdir(tb.TempDir())
	run(tb, `ln -s /releases/first dist
		printf '%s\n' name,latitude,longitude,radios barn,44.050,-123.09,2 tower,44.051,-123.09,2 school,44.052,-123.09,2 >site.csv
		meshtune provision site.csv --mesh-id valley --country US `+flags)
	var plan mesh.Plan
	check(tb, json.Unmarshal([]byte(run(tb, "cat bundles/plan.json")), &plan))
	for i, node := range plan.Nodes {
		copy(planned[i][:], node.Radios)
	}
	return planned
}

// The guides, as the VM has them.
const gettingStarted, onOpenWrtGuide = "/getting-started.md", "/openwrt.md"

// follow runs a guide's commands under a heading, as far as they are for a router's system.
func (r *router) follow(tb testing.TB, guide, heading string) string {
	tb.Helper()
	blocks, forOthers := testenv.ReadGuide(tb, guide).Blocks(heading), 0
	if exists(r.system + "/bin/opkg") {
		forOthers = 1
	}
	if strings.Contains(blocks[0], "opkg") {
		blocks = slices.Delete(blocks, forOthers, forOthers+1)
	}
	script := strings.ReplaceAll(strings.Join(blocks, ""), "tower", r.name)
	if r.name == "barn" {
		script = strings.ReplaceAll(script, "meshtune-agent_", "meshtune_")
	}
	output, err := r.remote(script)
	check(tb, err)
	return output
}

// restartAll takes all routers down, and waits until they are up again.
func (s site) restartAll(how func(*router)) {
	s.Helper()
	var boots [3]int
	for i, r := range s.routers() {
		_, boots[i] = r.state()
		how(r)
	}
	for i, r := range s.routers() {
		r.awaitBoot(s, boots[i])
	}
}

func (s site) tuning() (t tuning) {
	for i, r := range s.routers() {
		t[i] = r.channels()
	}
	return t
}

func (s site) awaitTuning(want tuning) {
	s.Helper()
	for i, r := range s.routers() {
		r.awaitChannels(s, want[i])
	}
}

func (s site) farAddress() string {
	s.Helper()
	far, err := config.ReadAgent("bundles/routers/school" + config.Dir + "/" + config.AgentFile)
	check(s, err)
	return far.Address
}

// awaitRoutes waits until the ends of the row reach each other, over encrypted peerings.
func (s site) awaitRoutes() {
	s.Helper()
	s.barn.await(s, "ping -c 1 -W 2 "+s.farAddress(), "1 packets received")
	for _, r := range s.routers() {
		check(s, hasLine(r.run(s, "iw dev mesh0 station dump; iw dev mesh1 station dump"), "MFP:*yes"))
	}
}

// awaitStatus waits until the controller's status satisfies a condition.
func (s site) awaitStatus(condition func(*api.Status) error) {
	s.Helper()
	vm.Eventually(s, func() error {
		// Starting `meshtune status` again and again would take much of an emulated processor.
		text, err := shell(`exec nsenter -n/run/netns/barn wget -qO- "$1"`, "http://127.0.0.1:7948"+api.RouteStatus)
		status := &api.Status{}
		if err == nil {
			err = json.Unmarshal([]byte(text), status)
		}
		if err != nil {
			return err
		}
		if err := condition(status); err != nil {
			return fmt.Errorf("%w; plan %d is %s, with %q and the history %+v", err, status.Plan, status.State, status.Problems, status.History)
		}
		return nil
	})
}

// awaitWell waits until the whole mesh is well, with nothing to remark.
func (s site) awaitWell() {
	s.Helper()
	s.awaitStatus(func(status *api.Status) error {
		if status.Plan == 0 || !status.Healthy || len(status.Problems) > 0 || status.State != api.StateIdle || len(status.Links) != 2 {
			return errors.New("the mesh is not well")
		}
		return nil
	})
}

// awaitProblem waits until the status has a problem that [hasLine] accepts.
func (s site) awaitProblem(healthy bool, pattern string) {
	s.Helper()
	s.awaitStatus(func(status *api.Status) error {
		if status.Healthy != healthy {
			return fmt.Errorf("healthy is %v", status.Healthy)
		}
		return hasLine(strings.Join(status.Problems, "\n"), pattern)
	})
}

// planElsewhere allows the controller only channels that no radio is on, and returns those.
func (s site) planElsewhere() []mesh.Channel {
	s.Helper()
	now := s.tuning()
	used := slices.Concat(now[0][:], now[1][:], now[2][:])
	free := slices.DeleteFunc(mesh.DefaultChannels(), func(c mesh.Channel) bool { return slices.Contains(used, c) })
	s.allow(free)
	return free
}

func (s site) allow(channels []mesh.Channel) {
	s.Helper()
	s.barn.run(s, fmt.Sprintf(`sed -i 's/^channels = .*/channels = "%s"/' /etc/meshtune/controller.toml`, mesh.FormatChannels(channels)))
}

// awaitMove waits until routers have confirmed a plan with all their radios on some channels.
func (s site) awaitMove(channels []mesh.Channel, routers ...*router) {
	s.Helper()
	s.awaitStatus(func(status *api.Status) error {
		for _, n := range status.Nodes {
			for _, radio := range n.Radios {
				concerned := slices.ContainsFunc(routers, func(r *router) bool { return r.name == n.Name })
				if concerned && (!slices.Contains(channels, radio.Channel) || n.State != "running" || n.Plan != status.Plan) {
					return fmt.Errorf("%s is %s on plan %d with channel %d, want one of %v", n.Name, n.State, n.Plan, radio.Channel, channels)
				}
			}
		}
		return nil
	})
}

// rollOut takes every radio to another channel.
func (s site) rollOut() {
	s.Helper()
	s.awaitMove(s.planElsewhere(), s.routers()...)
	s.awaitWell()
}

// awaitCommitted waits until a router's flash names its radios' channels, and nothing is staged.
func (s site) awaitCommitted(r *router) {
	s.Helper()
	vm.Eventually(s, func() error {
		if staged := r.run(s, "uci changes wireless"); staged != "" {
			return fmt.Errorf("%s has staged %s", r.name, staged)
		}
		var errs []error
		for _, c := range r.channels() {
			errs = append(errs, hasLine(r.flash("etc/config/wireless"), fmt.Sprintf("option channel '%d'", c)))
		}
		return errors.Join(errs...)
	})
}

// flashStamp changes whenever the wireless config is written.
func (s site) flashStamp(r *router) string {
	s.Helper()
	info, err := os.Stat(r.dir + "/flash/etc/config/wireless")
	check(s, err)
	return info.ModTime().String()
}
