package install

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// routers are those of the guide. They stand in a row, and each hears only the next.
var routers = []string{"barn", "tower", "school"}

// A site is the guide's mesh, seen from the user's computer.
type site struct {
	shell
	began time.Time
}

// followOnRouters runs inside the VM. Between the guide's steps it checks what the guide promises.
func followOnRouters(t *testing.T, g testenv.Guide) {
	s := powerOn(t)
	s.awaitBoot(1, routers...)
	s.step(g, "Install")
	s.awaitBoot(2, routers...)
	planned := s.plannedChannels()
	s.await("the planned channels", func() error { return s.onChannels(planned) })
	s.await("routes between all routers", s.connected)
	if state := s.on("barn", "systemctl show -P ActiveState meshtune-controller"); state != "inactive" {
		t.Fatalf("the controller is %s before the guide starts it", state)
	}
	s.wantConfined("tower", "meshtune-agent", "0000000000003000") // CAP_NET_ADMIN and CAP_NET_RAW

	s.step(g, "Start the controller")
	s.wantConfined("barn", "meshtune-controller", "0000000000000000")
	first := s.awaitPlan(0)
	wantIn(t, s.step(g, "See the mesh"), "well: 3 of 3 routers answer, 2 of 2 links work")
	if err := s.onChannels(planned); err != nil {
		t.Errorf("the controller did not keep the provisioned plan: %v", err)
	}

	s.retuneAndRotate(first, planned)
	s.upgrade(g)

	before := s.channels()
	s.step(g, "Remove")
	s.on("school", "! pidof meshtune-agent && test ! -e /usr/bin/meshtune && test -s /etc/meshtune/mesh.key")
	if err := s.onChannels(before); err != nil {
		t.Errorf("after the removal: %v", err)
	}
	// With no agent to correct it, wpa_supplicant comes up on what was saved.
	s.on("school", "systemctl reboot")
	s.awaitBoot(3, "school")
	s.await("the channels without an agent", func() error { return s.onChannels(before) })
	s.await("routes without an agent", s.connected)
	s.wantFed("barn", "meshtune-agent")
	s.wantFed("barn", "meshtune-controller")
}

// retuneAndRotate has the daemons do all that their units must allow.
func (s site) retuneAndRotate(running uint64, planned map[string][]mesh.Channel) {
	s.on("tower", "systemctl restart wpa_supplicant") // as an upgrade of that package does
	unused := slices.DeleteFunc(mesh.DefaultChannels(), func(c mesh.Channel) bool { return slices.Contains(planned["tower"], c) })
	s.on("barn", fmt.Sprintf(`sed -i 's/^channels = .*/channels = "%s"/' /etc/meshtune/controller.toml`, mesh.FormatChannels(unused)))
	s.awaitPlan(running)
	if now := s.channels()["tower"]; !slices.Contains(unused, now[0]) || !slices.Contains(unused, now[1]) {
		s.t.Errorf("tower is on %v, want two of %v", now, unused)
	}
	s.on("barn", "meshtune rotate-key")
	s.await("the new key on every router", func() error {
		_, err := s.try(`for each in tower school; do cmp /run/routers/{barn,$each}/root/"$1"; done
			! cmp {/run/routers/barn/root,bundles/controller}/"$1"`, "etc/meshtune/mesh.key")
		status, statusErr := s.status()
		if statusErr == nil && status.Rotating {
			return errors.New("the rotation is still on")
		}
		return errors.Join(err, statusErr)
	})
}

func (s site) upgrade(g testenv.Guide) {
	const files = "cat /etc/meshtune/* && test -s /var/lib/meshtune/agent.state"
	const pid = "systemctl show -P MainPID meshtune-agent"
	// A peering that starts anew has a new time.
	const peerings = "for i in mesh0 mesh1; do iw dev $i station dump; done | grep 'associated at .boottime'"
	filesBefore, pidBefore, peeringsBefore := s.on("tower", files), s.on("tower", pid), s.on("tower", peerings)
	s.step(g, "Upgrade")
	if now := s.on("tower", pid); now == pidBefore || now == "0" {
		s.t.Errorf("the agent was process %s before the upgrade, and is %s", pidBefore, now)
	}
	s.awaitPlan(0)
	if s.on("tower", files) != filesBefore {
		s.t.Error("the upgrade changed /etc/meshtune")
	}
	if now := s.on("tower", peerings); now != peeringsBefore {
		s.t.Errorf("the upgrade broke a link: the peerings were\n%s\nand are\n%s", peeringsBefore, now)
	}
}

// powerOn builds the routers, with two radios each, and lets them boot.
func powerOn(t *testing.T) site {
	testdata, err := filepath.Abs("lab/install/testdata")
	if err != nil {
		t.Fatal(err)
	}
	s := site{shell{t: t, env: []string{"PATH=" + testdata + "/bin:" + os.Getenv("PATH") + ":/usr/sbin:/sbin"}}, time.Now()}
	// With the same addresses in every process, the emulator translates each library only once.
	s.run("echo 0 >/proc/sys/kernel/randomize_va_space; mount -t cgroup2 cgroup2 /sys/fs/cgroup")
	for i, name := range routers {
		// Radios hear each other if their groups have a bit in common.
		s.run(`ip netns add "$1"; for phy in "${@:3}"; do
			echo "$2" >"/sys/kernel/debug/ieee80211/$phy/hwsim/group"; iw phy "$phy" set netns name "$1"
		done`, name, fmt.Sprint(3<<i), fmt.Sprint("phy", 2*i), fmt.Sprint("phy", 2*i+1))
		router := exec.Command(testdata+"/router", name)
		router.Env = append(os.Environ(), s.env...)
		router.Stdout, router.Stderr = os.Stdout, os.Stderr
		if err := router.Start(); err != nil { // It ends with the VM.
			t.Fatal(err)
		}
		t.Cleanup(func() {
			if t.Failed() {
				log, _ := s.tryOn(name, "systemctl --failed; iw dev; ip -6 route; journalctl -n 80 -o short-monotonic")
				t.Logf("%s:\n%s", name, log)
			}
		})
	}
	return s
}

func (s site) step(g testenv.Guide, heading string) string {
	s.t.Helper()
	output := s.run(g.Take(heading))
	s.t.Logf("%3.0f s: %s", time.Since(s.began).Seconds(), heading)
	return output
}

func (s site) tryOn(router, command string) (string, error) {
	output, err := s.try(`ssh "root@$1" "$2"`, router, command)
	if err != nil {
		err = fmt.Errorf("%s: %s: %w: %s", router, command, err, output)
	}
	return strings.TrimSpace(output), err
}

func (s site) on(router, command string) string {
	s.t.Helper()
	output, err := s.tryOn(router, command)
	if err != nil {
		s.t.Fatal(err)
	}
	return output
}

// await has the patience for an emulated machine on a busy host. Only a failing test uses it up.
func (s site) await(what string, condition func() error) {
	s.t.Helper()
	deadline := time.Now().Add(6 * time.Minute)
	for err := condition(); err != nil; err = condition() {
		if time.Now().After(deadline) {
			s.t.Fatalf("waited in vain for %s: %v", what, err)
		}
		time.Sleep(2 * time.Second)
	}
	s.t.Logf("%3.0f s: %s", time.Since(s.began).Seconds(), what)
}

// awaitBoot waits until routers have booted for the nth time, with no unit failed.
func (s site) awaitBoot(n int, names ...string) {
	s.t.Helper()
	for _, name := range names {
		s.await(fmt.Sprintf("boot %d of %s", n, name), func() error {
			_, err := s.try(`[ "$(<"/run/routers/$1/boot")" = "$2" ]`, name, fmt.Sprint(n))
			if err == nil {
				_, err = s.tryOn(name, "systemctl is-system-running --wait")
			}
			return err
		})
	}
}

func (s site) plannedChannels() map[string][]mesh.Channel {
	var plan mesh.Plan
	if err := json.Unmarshal([]byte(s.run("cat bundles/plan.json")), &plan); err != nil || len(plan.Nodes) != len(routers) {
		s.t.Fatalf("the plan has %d routers: %v", len(plan.Nodes), err)
	}
	channels := map[string][]mesh.Channel{}
	for _, node := range plan.Nodes {
		channels[node.ID] = node.Radios
	}
	return channels
}

var iwChannel = regexp.MustCompile(`Interface mesh(\d)\n(?:\t\t.*\n)*?\t\tchannel (\d+) .* width: 20 MHz`)

// channels asks the kernel where each router's radios are.
func (s site) channels() map[string][]mesh.Channel {
	all := map[string][]mesh.Channel{}
	for _, name := range routers {
		all[name] = make([]mesh.Channel, 2)
		for _, match := range iwChannel.FindAllStringSubmatch(s.on(name, "iw dev"), -1) {
			_, _ = fmt.Sscan(match[2], &all[name][match[1][0]-'0'])
		}
	}
	return all
}

func (s site) onChannels(want map[string][]mesh.Channel) error {
	if got := s.channels(); fmt.Sprint(got) != fmt.Sprint(want) {
		return fmt.Errorf("the radios are on %v, want %v", got, want)
	}
	return nil
}

// connected checks that every router reaches every other, and has only encrypted peerings.
func (s site) connected() error {
	pings := "true"
	for _, name := range routers {
		agent, err := config.ReadAgent(filepath.Join("bundles/routers", name, config.Dir, config.AgentFile))
		if err != nil {
			return err
		}
		pings += " && ping -c 1 -W 5 " + agent.Address
	}
	for _, name := range routers {
		if _, err := s.tryOn(name, pings); err != nil {
			return err
		}
		if peers := s.on(name, "iw dev mesh0 station dump; iw dev mesh1 station dump"); !regexp.MustCompile(`MFP:\s+yes`).MatchString(peers) {
			return fmt.Errorf("%s has no encrypted peering: %s", name, peers)
		}
	}
	return nil
}

func (s site) status() (*api.Status, error) {
	// Starting `meshtune status` again and again would take much of an emulated processor.
	text, err := s.tryOn("barn", "busybox wget -qO- http://127.0.0.1:7948"+api.RouteStatus)
	if err != nil {
		return nil, err
	}
	status := &api.Status{}
	return status, json.Unmarshal([]byte(text), status)
}

// awaitPlan waits until the mesh is well on a plan with a higher number, and returns that.
func (s site) awaitPlan(after uint64) (number uint64) {
	s.t.Helper()
	s.await("a confirmed plan", func() error {
		status, err := s.status()
		if err != nil {
			return err
		}
		if number = status.Plan; number <= after || !status.Healthy || status.State != api.StateIdle || len(status.Links) != 2 {
			return fmt.Errorf("%+v", status)
		}
		return nil
	})
	return number
}

// wantConfined checks from inside a running daemon's process that its unit's limits hold.
func (s site) wantConfined(router, unit, capabilities string) {
	s.t.Helper()
	pid := s.on(router, "systemctl show -P MainPID "+unit)
	wantIn(s.t, s.on(router, "cat /proc/"+pid+"/status"), "CapEff:\t"+capabilities, "CapBnd:\t"+capabilities, "NoNewPrivs:\t1", "Seccomp:\t2")
	output, _ := s.tryOn(router, "touch /proc/"+pid+"/root/etc/passwd")
	wantIn(s.t, output, "Read-only file system")
}

// wantFed checks that a daemon has fed its watchdog after its start, and has never been restarted.
func (s site) wantFed(router, unit string) {
	s.t.Helper()
	s.await("the watchdog of "+unit, func() error {
		var started, fed int64
		show := "systemctl show " + unit + " -P "
		_, err := fmt.Sscan(s.on(router, show+"ActiveEnterTimestampMonotonic; "+show+"WatchdogTimestampMonotonic"), &started, &fed)
		if err == nil && time.Duration(fed-started)*time.Microsecond < 15*time.Second {
			return errors.New("it has not been fed")
		}
		return err
	})
	if restarts := s.on(router, "systemctl show -P NRestarts "+unit); restarts != "0" {
		s.t.Errorf("%s was restarted %s times", unit, restarts)
	}
}
