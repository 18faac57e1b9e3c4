package kernel

import (
	"cmp"
	"encoding/json"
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

	"meshtune/internal/host/bundle"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// A layout describes a mesh under test.
type layout struct {
	// links lists who is in range of whom, such as "a-b b-c". Routers are named by one letter,
	// and the controller runs on a.
	links string
	// crowds, such as "abc bcd", stands in for links where hwsim has too few groups to give each
	// link its own. All routers of a crowd are in range of each other.
	crowds string
	radios int
	// hello is babeld's hello interval in seconds, or "" for 1.
	hello string
	// steered gives babeld a control socket, without which rollouts cut the traffic.
	steered bool
	// batman routes with batman-adv in place of babeld. sae encrypts the links.
	batman, sae bool
	// batmanV has batman-adv use B.A.T.M.A.N. V.
	batmanV bool
	// bare leaves it to the agents to create the mesh interfaces.
	bare bool
	// trial and hold are the controller's, or "" for the defaults.
	trial, hold string
}

// A lab is a mesh of routers that run the real programs. Its controller waits for `meshtune apply`
// until automate is called.
type lab struct {
	layout
	t          testing.TB
	dir        string
	routers    map[string]*router
	controller *process
}

// A router is a box with its radios and daemons.
type router struct {
	box
	name, address, config string
	phys                  []phy
	// daemons is empty while the router is off. The agent is the last.
	daemons []*process
}

// newLab builds all routers of a layout, and switches none on.
func newLab(t testing.TB, plan layout) *lab {
	l := &lab{layout: plan, t: t, dir: t.TempDir(), routers: map[string]*router{}}
	run(t, "meshtune init %s --mesh-id lab --country US", l.dir)
	places := map[string]place{}
	for _, crowd := range strings.Fields(strings.ReplaceAll(plan.links, "-", "") + " " + plan.crowds) {
		between := newPlace(t)
		for _, name := range strings.Split(crowd, "") {
			places[name] |= between
		}
	}
	for name, at := range places {
		r := &router{box: newBox(t), name: name, address: fmt.Sprintf("fd00::%x", name[0])}
		home := filepath.Join(l.dir, name)
		check(t, os.CopyFS(home, os.DirFS(filepath.Join(l.dir, "router"))))
		check(t, os.Chmod(filepath.Join(home, "mesh.key"), 0o600))
		r.config = filepath.Join(home, "agent.toml")
		configure(t, r.config, "name", `"`+name+`"`)
		for range plan.radios {
			p := r.newPHY(t, at)
			if r.phys = append(r.phys, p); plan.bare {
				check(t, os.WriteFile(r.config, fmt.Appendf(nil, "%s[[radio]]\ninterface = %q\ndevice = %[2]q\n", read(t, r.config), p), 0o644))
			} else {
				p.addMesh(t)
			}
		}
		r.wire(t, plan)
		l.routers[name] = r
	}
	configure(t, l.controllerConfig(), "manual", "true")
	configure(t, l.controllerConfig(), "settle", `"5s"`)
	configure(t, l.controllerConfig(), "time", `"300ms"`)
	for key, value := range map[string]string{"trial": plan.trial, "hold": plan.hold} {
		if value != "" {
			configure(t, l.controllerConfig(), key, `"`+value+`"`)
		}
	}
	return l
}

func (l *lab) controllerConfig() string { return filepath.Join(l.dir, "controller", "controller.toml") }

// configure sets a key in a config, as an operator would while the program runs.
func configure(t testing.TB, path, key, value string) {
	t.Helper()
	check(t, os.WriteFile(path+".new", []byte(bundle.Set(read(t, path), key, value)), 0o644))
	check(t, os.Rename(path+".new", path))
}

// wire gives a router its address.
func (r *router) wire(t testing.TB, plan layout) {
	check(t, r.inside(func() error {
		return errors.Join(
			os.WriteFile("/proc/sys/net/ipv6/conf/all/forwarding", []byte("1"), 0),
			// An interface that is up answers at once.
			os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0))
	}))
	r.run(t, "ip link set lo up")
	if !plan.batman {
		r.run(t, "ip address add %s/128 dev lo", r.address)
		return
	}
	algorithm := "BATMAN_IV"
	if plan.batmanV {
		algorithm = "BATMAN_V"
	}
	r.run(t, "ip link add bat0 up type batadv ra %s", algorithm)
	r.run(t, "ip address add %s/64 dev bat0", r.address)
	for _, p := range r.phys {
		r.run(t, "ip link set %s master bat0", p)
	}
}

// powerOn starts the named routers, with their radios as a boot leaves them.
func (l *lab) powerOn(names string) {
	for _, name := range strings.Split(names, "") {
		r := l.routers[name]
		for i, p := range r.phys {
			if l.sae {
				daemon, _ := p.startSupplicant(l.t, controlSocket+"\ncountry=US", mesh.DefaultChannels()[i])
				r.daemons = append(r.daemons, daemon)
			}
		}
		l.startRouting(r)
		r.daemons = append(r.daemons, r.start(l.t, "meshtune-agent", "--config", r.config))
	}
}

func (l *lab) startRouting(r *router) {
	if l.batman {
		return
	}
	babeld := []string{"babeld", "-I", "", "-S", filepath.Join(l.dir, r.name, "babeld.state"), "-c", "/dev/null", "-h", cmp.Or(l.hello, "1")}
	if l.steered {
		babeld = append(babeld, "-g", "6696")
	}
	for _, p := range r.phys {
		babeld = append(babeld, p.name)
	}
	r.daemons = append(r.daemons, r.start(l.t, babeld...))
}

// powerOff cuts a router's power. Its programs have no time to tidy up.
func (l *lab) powerOff(name string) {
	r := l.routers[name]
	for _, daemon := range slices.Backward(r.daemons) {
		daemon.stop(syscall.SIGKILL)
	}
	r.daemons = nil
	for _, p := range r.phys {
		// The kernel would say goodbye to the peers.
		p.mute(l.t, func() { r.run(l.t, "ip link set %s down", p) })
	}
}

func (l *lab) startController() {
	l.controller = l.routers["a"].start(l.t, "meshtune", "controller", "--config", l.controllerConfig())
}

// automate lets the controller roll out plans by itself.
func (l *lab) automate() { configure(l.t, l.controllerConfig(), "manual", "false") }

// command runs one of the operator's commands next to the controller.
func (l *lab) command(name string) (string, error) {
	return l.routers["a"].try("meshtune %s --config %s", name, l.controllerConfig())
}

// await waits until the controller's status meets a condition, and returns that status.
func (l *lab) await(condition func(*api.Status) error) *api.Status {
	l.t.Helper()
	var status *api.Status
	eventually(l.t, func() error {
		select {
		case <-l.controller.ended:
			l.t.Fatal("the controller has stopped")
		default:
		}
		// Starting `meshtune status` each second would take much of an emulated processor.
		text, err := l.routers["a"].get("127.0.0.1:7948", api.RouteStatus)
		if err != nil {
			return err
		}
		status = &api.Status{}
		check(l.t, json.Unmarshal(text, status))
		if err := condition(status); err != nil {
			return fmt.Errorf("%w; the controller is %s on plan %d with the problems %q", err, status.State, status.Plan, status.Problems)
		}
		return nil
	})
	return status
}

// liveLinks returns the layout's links between the routers that are on, in order.
func (l *lab) liveLinks() []string {
	links := slices.DeleteFunc(strings.Fields(l.links), func(link string) bool {
		return l.routers[link[:1]].daemons == nil || l.routers[link[2:]].daemons == nil
	})
	slices.Sort(links)
	return links
}

// linksIn returns those links of a status that pass a test, named as in a layout.
func linksIn(s *api.Status, pass func(api.Link) bool) []string {
	names := map[string]string{}
	for _, n := range s.Nodes {
		names[n.ID] = n.Name
	}
	var links []string
	for _, link := range s.Links {
		if a, b := names[link.Source], names[link.Target]; pass(link) {
			links = append(links, min(a, b)+"-"+max(a, b))
		}
	}
	slices.Sort(links)
	return links
}

// awaitProposal waits until the controller knows all links and has a plan for them.
func (l *lab) awaitProposal() *api.Rollout {
	l.t.Helper()
	l.await(func(s *api.Status) error {
		if up := linksIn(s, func(link api.Link) bool { return link.Up }); !slices.Equal(up, l.liveLinks()) {
			return fmt.Errorf("the links %v are up, want %v", up, l.liveLinks())
		}
		return nil
	})
	// The controller takes up to 6 s to trust a new link, and then drops its earlier proposal.
	time.Sleep(8 * time.Second)
	l.awaitPings()
	return l.await(func(s *api.Status) error {
		if s.State != api.StateProposed || len(s.Pending.Moves) == 0 {
			return errors.New("no plan is proposed")
		}
		return nil
	}).Pending
}

// awaitPlan waits until every router that is on runs a confirmed plan in which all their links
// have a channel and work. It checks the radios with iw, and the routes with ping.
func (l *lab) awaitPlan() *api.Status {
	l.t.Helper()
	status := l.await(func(s *api.Status) error {
		planned := linksIn(s, func(link api.Link) bool { return link.Up && link.Channel != 0 })
		if !slices.Equal(planned, l.liveLinks()) || s.Pending != nil {
			return fmt.Errorf("the links %v are planned and up, want %v", planned, l.liveLinks())
		}
		for _, n := range s.Nodes {
			if l.routers[n.Name].daemons != nil && (n.Plan != s.Plan || n.State != "running") {
				return fmt.Errorf("%s is %s on plan %d", n.Name, n.State, n.Plan)
			}
		}
		return l.radiosFollow(s)
	})
	l.awaitPings()
	return status
}

// radiosFollow checks that iw shows each link's channel at both of its ends. One of them may be wider.
func (l *lab) radiosFollow(s *api.Status) error {
	for _, n := range s.Nodes {
		r := l.routers[n.Name]
		tuned := r.channels(l.t)
		for _, link := range s.Links {
			if link.Up && (link.Source == n.ID || link.Target == n.ID) && !slices.ContainsFunc(tuned, link.Channel.Overlaps) {
				return fmt.Errorf("iw shows %s on %v, and a link of its has channel %d", n.Name, tuned, link.Channel)
			}
		}
	}
	return nil
}

var iwInterface = regexp.MustCompile(`(?m)^phy#`)

// channels returns the channel of each radio according to iw, or 0 for one that has none.
func (r *router) channels(t testing.TB) []mesh.Channel {
	channels := make([]mesh.Channel, len(r.phys))
	for _, part := range iwInterface.Split(r.run(t, "iw dev"), -1) {
		i := slices.IndexFunc(r.phys, func(p phy) bool { return strings.Contains(part, "Interface "+p.name+"\n") })
		if found := channelsIn(part); i >= 0 && len(found) > 0 {
			channels[i] = found[0]
		}
	}
	return channels
}

// channels returns those of all routers, as text.
func (l *lab) channels() string {
	all := map[string][]mesh.Channel{}
	for name, r := range l.routers {
		all[name] = r.channels(l.t)
	}
	return fmt.Sprint(all)
}

// awaitPings waits until every router that is on has pinged every other.
func (l *lab) awaitPings() {
	l.t.Helper()
	for _, from := range l.routers {
		for _, to := range l.routers {
			if from != to && from.daemons != nil && to.daemons != nil {
				eventually(l.t, func() error { return from.ping(to.address) })
			}
		}
	}
}
