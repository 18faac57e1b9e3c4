package protocol_test

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// A script is a scene that a transcript directs.
type script struct {
	*scene
	// shown, if not empty, lists the daemons and the first words of the lines to record.
	shown []string
	// lines and sent are what has followed the present event.
	lines []line
	sent  map[string]bool
}

// events has all that a transcript can make happen. Each gets the words after its name.
var events = map[string]func(s *script, words []string){
	// routers NAME… on CHANNEL…: adds routers to the end of a row, each in range of the last, with a
	// radio for each home channel. They are switched off.
	"routers": (*script).addRouters,
	// gapless: the routers that are added from now on can steer their routes and announce.
	"gapless": func(s *script, _ []string) { s.Gapless = true },
	// no-announcing ROUTER…: their radios must leave the mesh to move.
	"no-announcing": func(s *script, w []string) {
		for _, name := range w {
			for _, r := range s.router(name).Node.Radios {
				r.Announces = false
			}
		}
	},
	// window FROM TO: rollout.window, as times since the story began at midnight.
	"window": func(s *script, w []string) {
		s.Settings.Window = control.Window{From: s.duration(w[0]), To: s.duration(w[1])}
		s.Configure()
	},
	// controller NAME on ROUTER: adds one that ranks below those that are there.
	"controller": func(s *script, w []string) {
		c := s.AddController(s.router(w[2]))
		if c.ID = w[0]; s.controller == nil {
			s.controller = c
		}
	},
	// allow ROUTER CHANNEL…: all that its radios may use.
	"allow": func(s *script, w []string) {
		for _, r := range s.router(w[0]).Node.Radios {
			r.Allowed = s.channels(w[1:])
		}
	},
	// other-key ROUTER: gives it the key of another mesh.
	"other-key": func(s *script, w []string) {
		s.router(w[0]).Keys = wire.Keys{Keys: [][]byte{bytes.Repeat([]byte{1}, wire.KeySize)}}
	},
	// release NAME first|later: the one whose messages it sends.
	"release": func(s *script, w []string) {
		s.host(w[0]).Rewrite = map[string]func(*wire.Message){"first": speakVersion1, "later": speakLaterVersion}[w[1]]
	},
	// no-agent ROUTER: puts its radios on their home channels, and runs nothing on it.
	"no-agent": func(s *script, w []string) {
		r := s.router(w[0])
		r.Node.SetPower(true)
		for i, radio := range r.Node.Radios {
			radio.Tune(r.Settings.Home[i])
		}
	},

	// start NAME…, kill NAME, power-off ROUTER, and wipe NAME, which deletes its state.
	"start": func(s *script, w []string) {
		for _, name := range w {
			if c := s.controllerNamed(name); c != nil {
				c.Start()
			} else {
				s.router(name).Start()
			}
		}
	},
	"kill":      func(s *script, w []string) { s.host(w[0]).Kill() },
	"power-off": func(s *script, w []string) { s.router(w[0]).CutPower() },
	"wipe":      func(s *script, w []string) { s.host(w[0]).State = nil },
	// disk NAME full|sound, and radio ROUTER refuses|hangs|lies|sound, for all its radios.
	"disk": func(s *script, w []string) { s.host(w[0]).DiskFault = map[string]error{"full": meshtest.ErrFull}[w[1]] },
	"radio": func(s *script, w []string) {
		for _, r := range s.router(w[0]).Node.Radios {
			r.Fault = map[string]sim.Fault{"refuses": sim.Refuses, "hangs": sim.Hangs, "lies": sim.Lies}[w[1]]
		}
	},
	// firewall ROUTER on|off: whether it drops all routed messages.
	"firewall": func(s *script, w []string) { s.router(w[0]).Firewalled = w[1] == "on" },
	// separate ROUTER ROUTER and join ROUTER ROUTER: out of range and in range.
	"separate": func(s *script, w []string) { s.Air.SetRange(s.router(w[0]).Node, s.router(w[1]).Node, false) },
	"join":     func(s *script, w []string) { s.Air.SetRange(s.router(w[0]).Node, s.router(w[1]).Node, true) },
	// lose FROM TO CHANNEL PERCENT, and low-band ROUTER ROUTER, after which nothing crosses above 48.
	"lose": func(s *script, w []string) {
		s.router(w[0]).Node.PathTo(s.router(w[1]).Node).SetLossOn(s.channels(w[2:3])[0], float64(s.number(w[3]))/100)
	},
	"low-band": func(s *script, w []string) { s.router(w[0]).Node.PathTo(s.router(w[1]).Node).SetTop(48) },
	// country CODE: all radios may use what it allows. radar ROUTER CHANNEL: it sees some there.
	"country": func(s *script, w []string) { s.obey(w[0], true) },
	"radar":   func(s *script, w []string) { s.router(w[0]).SeeRadar(s.channels(w[1:])[0]) },
	// jam CHANNEL…: these and no others. no-scans: no radio can scan.
	"jam":      func(s *script, w []string) { s.Air.SetJammed(s.channels(w)...) },
	"no-scans": func(s *script, _ []string) { s.Air.Scanless = true },

	// channels CHANNEL…, min-gain PERCENT and manual change the controllers' configs.
	"channels": func(s *script, w []string) { s.useChannels(s.channels(w)...) },
	"min-gain": func(s *script, w []string) { s.Settings.MinGain = float64(s.number(w[0])) / 100; s.Configure() },
	"manual":   func(s *script, _ []string) { s.Settings.Manual = true; s.Configure() },
	// ask CONTROLLER COMMAND…: one of the operator's, as it is typed.
	"ask": (*script).ask,

	// run TIME lets it pass, and skip TIME does so without recording.
	"run": func(s *script, w []string) { s.Run(s.duration(w[0])) },
	"skip": func(s *script, w []string) {
		s.Run(s.duration(w[0]))
		s.lines = nil
	},
	// until CONTROLLER STATE runs until its status says so.
	"until": func(s *script, w []string) {
		c, state := s.controllerNamed(w[0]), strings.Join(w[1:], " ")
		s.await(state, time.Hour, func() bool { return c.Status().State == state })
	},
	// show WORD…: from now on, only the lines of these daemons or that start with these words.
	// Alone, it shows all again.
	"show": func(s *script, w []string) { s.shown = w },
	// status CONTROLLER, history CONTROLLER and radios record how things stand.
	"history": func(s *script, w []string) {
		for _, r := range s.controllerNamed(w[0]).Status().History {
			s.state(w[0], "plan %d, because %s: %s", r.Number, r.Cause, strings.TrimSuffix(r.Result+", "+r.Failure, ", "))
		}
	},
	"status": (*script).recordStatus,
	"radios": func(s *script, _ []string) {
		for _, r := range s.Routers {
			s.state(r.ID, "on %d", r.Channels())
		}
	},
}

func (s *script) do(words []string) {
	s.Helper()
	event := events[words[0]]
	if event == nil {
		s.Fatalf("there is no event %q", words[0])
	}
	event(s, words[1:])
}

func (s *script) addRouters(words []string) {
	if len(s.Routers) == 0 {
		s.PollRadios()
	}
	on := slices.Index(words, "on")
	for _, name := range words[:on] {
		home := s.channels(words[on+1:])
		r := s.AddRouter(mesh.Position{X: float64(130 * len(s.Routers))}, anyChannel(len(home))...)
		r.ID, r.Settings.Home = name, home
	}
}

func (s *script) ask(words []string) {
	s.controllerNamed(words[0]).Operate(func(c *control.Controller, now time.Duration) {
		var err error
		var accepted api.Accepted
		dryRun := slices.Contains(words, "--dry-run")
		switch words[1] {
		case "replan":
			_, err = c.Replan(now, dryRun)
		case "rollback":
			_, err = c.Rollback(now, dryRun)
		case "apply":
			_, err = c.Apply(now, 0)
		case "restore":
			_, err = c.Restore(now, dryRun)
		case "dismiss":
			accepted, err = c.Dismiss(now, 0)
		case "freeze", "thaw":
			accepted, err = c.Freeze(now, words[2], words[1] == "freeze")
		case "pin":
			accepted, err = c.Pin(now, words[2], words[3], append(s.channels(words[4:]), 0)[0])
		case "unpin":
			accepted, err = c.Unpin(now, words[2], words[3])
		case "mark":
			accepted, err = c.Mark(now, words[2], words[3], words[4])
		case "router":
			var router *api.Router
			router, err = c.Router(now, words[2])
			s.must(err)
			for _, r := range router.Reasons {
				s.state(words[2], "%v: %s", r.Tuning, r.Why)
			}
		case "rotate-key":
			err = c.RotateKey(now)
		case "forget":
			err = c.Forget(now, words[2])
		default:
			s.Fatalf("there is no command %q", words[1])
		}
		if err != nil {
			s.state(words[0], "refuses: %v", err)
		} else if accepted.Summary != "" {
			s.state(words[0], "answers: %s", accepted.Summary)
		}
	})
}

func (s *script) recordStatus(words []string) {
	status := s.controllerNamed(words[0]).Status()
	text := fmt.Sprintf("%s, plan %d", status.State, status.Plan)
	if status.Healthy {
		text += ", healthy"
	}
	if status.Held {
		text += ", a rollback holds"
	}
	s.state(words[0], "%s", text)
	if p := status.Pending; p != nil && s.Gapless {
		s.state(words[0], "plan %d %s: %v", p.Number, p.Impact, p.Steps)
	}
	for _, r := range status.Steering {
		if r.Unmet != "" {
			s.state(words[0], "%s–%s is not on its pin: %s", r.Node, r.Peer, r.Unmet)
		}
	}
	for _, problem := range status.Problems {
		s.state(words[0], "problem: %s", problem)
	}
}

// state records a line whatever is shown.
func (s *script) state(who, format string, args ...any) {
	s.lines = append(s.lines, line{s.Now(), []string{who}, fmt.Sprintf(format, args...)})
}

func (s *script) controllerNamed(name string) *meshtest.Controller {
	if at := slices.IndexFunc(s.Controllers, func(c *meshtest.Controller) bool { return c.ID == name }); at >= 0 {
		return s.Controllers[at]
	}
	return nil
}

func (s *script) router(name string) *meshtest.Router {
	at := slices.IndexFunc(s.Routers, func(r *meshtest.Router) bool { return r.ID == name })
	if at < 0 {
		s.Fatalf("there is no router %q", name)
	}
	return s.Routers[at]
}

func (s *script) host(name string) *meshtest.Host {
	if c := s.controllerNamed(name); c != nil {
		return &c.Host
	}
	return &s.router(name).Host
}

func (s *script) number(word string) int {
	n, err := strconv.Atoi(word)
	s.must(err)
	return n
}

func (s *script) duration(word string) time.Duration {
	d, err := time.ParseDuration(word)
	s.must(err)
	return d
}

func (s *script) channels(words []string) (channels []mesh.Channel) {
	for _, word := range words {
		channels = append(channels, mesh.Channel(s.number(word)))
	}
	return channels
}
