package openwrt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"meshtune/internal/testkit/vm"
	"meshtune/mesh"
)

// A router has two radios and a LAN port, and boots again whenever its init ends.
type router struct {
	name, system, dir string
	// place is its number in a row in which each hears only the next.
	place int
	// hears has a bit in common with each router in range.
	hears int
	// ports is a script that plugs in more ports before each boot. $1 is the router's namespace.
	ports string

	mu sync.Mutex
	// init is nil while the router is between two boots.
	init     *os.Process
	boots    int
	scrapped bool
}

// stockRadio is a radio as a new router has it, but for the band: hwsim's best is 6 GHz.
const stockRadio = `
config wifi-device 'radio%[1]d'
	option type 'mac80211'
	option phy '%[2]s'
	option band '5g'
	option channel '36'
	option htmode '%[3]s'
	option disabled '1'

config wifi-iface 'default_radio%[1]d'
	option device 'radio%[1]d'
	option network 'lan'
	option mode 'ap'
	option ssid 'OpenWrt'
	option encryption 'none'
`

// newRouter returns a router that is still switched off. One radio is of Wi-Fi 7, and one of Wi-Fi 5.
func newRouter(tb testing.TB, name, system string, place int) *router {
	tb.Helper()
	r := &router{name: name, system: system, dir: tb.TempDir(), place: place, hears: 3 << place}
	run(tb, `cd "$1"; mkdir -p root work flash/etc/config; printf %s "$2" >flash/etc/config/wireless`,
		r.dir, fmt.Sprintf(stockRadio, 0, r.phy(0), "EHT80")+fmt.Sprintf(stockRadio, 1, r.phy(1), "VHT80"))
	return r
}

func (r *router) phy(radio int) string { return fmt.Sprint("phy", 2*r.place+radio) }

// switchOn has the router run until the test ends.
func (r *router) switchOn(tb testing.TB) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for again := true; again; {
			var err error
			if again, err = r.live(); err != nil {
				tb.Error(err)
				return
			}
		}
	}()
	tb.Cleanup(func() {
		r.mu.Lock()
		r.scrapped = true
		r.mu.Unlock()
		r.kill()
		<-ended
	})
}

// live lasts from one boot until the router goes down. Each boot has a network of its own.
func (r *router) live() (again bool, err error) {
	hardware := []string{r.name, strconv.Itoa(r.hears), r.phy(0), r.phy(1)}
	if _, err := shell(`/bin/ip netns add $1; /bin/ip -n $1 link add eth0 type veth peer name cable; /bin/ip -n $1 link set cable up
		for phy in $3 $4; do echo $2 >/sys/kernel/debug/ieee80211/$phy/hwsim/group; iw phy $phy set netns name $1; done
		ip=/bin/ip; `+r.ports, hardware...); err != nil {
		return false, err
	}
	init := exec.Command("busybox", "nsenter", "-F", "-n/run/netns/"+r.name, "sh", "/testdata/boot", r.dir, r.system, strconv.Itoa((r.place+1)*800000))
	var console bytes.Buffer
	init.Stdout, init.Stderr = &console, &console
	init.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID | syscall.CLONE_NEWNS | syscall.CLONE_NEWUTS | syscall.CLONE_NEWIPC, Setsid: true}
	r.mu.Lock()
	if again = !r.scrapped; again {
		err = init.Start()
		r.init = init.Process
		r.boots++
	}
	r.mu.Unlock()
	if again && err == nil {
		// A reboot ends it with 0 or with a signal.
		if _ = init.Wait(); init.ProcessState.ExitCode() > 0 {
			err = fmt.Errorf("%s cannot boot: %s", r.name, &console)
		}
	}
	r.mu.Lock()
	r.init = nil
	r.mu.Unlock()
	_, left := shell(`inside="nsenter -n/run/netns/$1"
		for name in $($inside /bin/iw dev | sed -n 's/.*Interface //p'); do $inside /bin/iw dev $name del; done
		for phy in $3 $4; do $inside /bin/iw "phy#${phy#phy}" set netns 1; done; /bin/ip netns del $1`, hardware...)
	return again, errors.Join(err, left)
}

func (r *router) state() (pid, boots int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.init != nil {
		pid = r.init.Pid
	}
	return pid, r.boots
}

func (r *router) kill() {
	if pid, _ := r.state(); pid != 0 {
		_ = syscall.Kill(pid, syscall.SIGKILL)
	}
}

// awaitBoot waits until the router has finished a later boot than the given one.
func (r *router) awaitBoot(tb testing.TB, after int) {
	tb.Helper()
	vm.Eventually(tb, func() error {
		if _, boots := r.state(); boots <= after {
			return fmt.Errorf("%s has not gone down", r.name)
		}
		time.Sleep(2 * time.Second) // asking takes the processor that the boot needs
		_, err := r.try("logread | grep -q 'init complete'")
		return err
	})
}

// restart does something that takes the router down, and waits until it is up again.
func (r *router) restart(tb testing.TB, how func()) {
	tb.Helper()
	_, boots := r.state()
	how()
	r.awaitBoot(tb, boots)
}

func (r *router) reboot(tb testing.TB) {
	tb.Helper()
	r.restart(tb, func() { r.run(tb, "reboot") })
}

// logins stand in for ssh and scp, to the router whose init is $1.
const logins = `pid=$1
ssh() { nsenter -t $pid -m -p -n -u -i -r -w /bin/sh -c "export PATH=/usr/sbin:/usr/bin:/sbin:/bin; $2" </dev/null; }
scp() {
	files= target=
	for word; do case $word in -*) ;; *:*) target=${word#*:} ;; *) files="$files $word" ;; esac; done
	cp -r $files /proc/$pid/root$target
}
`

// remote runs a script on the user's computer, whose cable is in this router.
func (r *router) remote(script string, args ...string) (string, error) {
	pid, _ := r.state()
	if !exists(fmt.Sprintf("/proc/%d/root/etc/inittab", pid)) {
		return "", fmt.Errorf("%s is down", r.name)
	}
	output, err := shell(logins+script, append([]string{strconv.Itoa(pid)}, args...)...)
	if err != nil {
		err = fmt.Errorf("%s: %s", r.name, strings.TrimPrefix(err.Error(), logins))
	}
	return output, err
}

func (r *router) try(command string) (string, error) { return r.remote(`ssh root "$2"`, command) }

func (r *router) run(tb testing.TB, command string) string {
	tb.Helper()
	output, err := r.try(command)
	check(tb, err)
	return output
}

// await waits until a command prints a line that [hasLine] accepts.
func (r *router) await(tb testing.TB, command, pattern string) {
	tb.Helper()
	vm.Eventually(tb, func() error {
		output, _ := r.try(command)
		return hasLine(output, pattern)
	})
}

// flash returns one of the files that the router has written.
func (r *router) flash(path string) string {
	text, _ := os.ReadFile(filepath.Join(r.dir, "flash", path))
	return string(text)
}

var iwChannel = regexp.MustCompile(`Interface mesh([01])\n(?:\t\t.*\n)*?\t\tchannel .* center1: (\d+) MHz`)

// channels asks the kernel where the radios are. A wide channel has the number of its centre.
func (r *router) channels() (channels [2]mesh.Channel) {
	output, _ := r.try("iw dev")
	for _, match := range iwChannel.FindAllStringSubmatch(output, -1) {
		mhz, _ := strconv.Atoi(match[2])
		channels[match[1][0]-'0'] = mesh.ChannelAt(mhz)
	}
	return channels
}

func (r *router) awaitChannels(tb testing.TB, want [2]mesh.Channel) {
	tb.Helper()
	vm.Eventually(tb, func() error {
		if got := r.channels(); got != want {
			return fmt.Errorf("%s is on %v, want %v", r.name, got, want)
		}
		return nil
	})
}

// doctor returns a line for each finding: its level, its check, its message and its fix.
func (r *router) doctor(tb testing.TB) string {
	tb.Helper()
	output, _ := r.try("if [ -e /usr/bin/meshtune ]; then meshtune doctor --format json; else meshtune-agent --doctor --format json; fi 2>/dev/null")
	var report struct {
		Findings []struct{ Level, Check, Message, Fix string }
	}
	if err := json.Unmarshal([]byte(output), &report); err != nil {
		tb.Fatalf("the doctor of %s printed: %s", r.name, output)
	}
	var lines string
	for _, f := range report.Findings {
		lines += fmt.Sprintf("%s %s: %s => %s\n", f.Level, f.Check, f.Message, f.Fix)
	}
	return lines
}

// explainRoutes logs how the router forwards, if the test has failed.
func (r *router) explainRoutes(tb testing.TB) {
	if r.explain(tb); tb.Failed() {
		output, _ := r.try("ip -4 -o address; ip -4 route; ip rule; nft list table ip meshtune; cat /etc/resolv.conf; batctl gateways; logread | grep -E 'babeld|dnsmasq' | tail")
		tb.Log(output)
	}
}

// explain logs how the router is, if the test has failed.
func (r *router) explain(tb testing.TB) {
	if tb.Failed() {
		output, _ := r.try(`iw dev | grep -E 'Interface|channel'; ip -6 route | grep via; uci changes wireless
			logread | grep -vE 'babeld|kernel|dnsmasq|Interface .mesh|Network device' | tail -n 30`)
		tb.Logf("%s:\n%s", r.name, output)
	}
}
