package config

import (
	_ "embed" // for the reference config
	"fmt"
	"math"
	"net"
	"strings"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

const (
	// ControllerFile is the usual name of a controller's config.
	ControllerFile = "controller.toml"
	// TokenFile is the usual name of the file with its API's token.
	TokenFile = "api.token"
	// ControllerPort is where controllers gossip by default, over UDP and TCP.
	ControllerPort = 7947
	// APIAddress is where a controller serves HTTP by default.
	APIAddress = "127.0.0.1:7948"
)

// ControllerReference is a config with every key at its default, and a comment on each.
//
//go:embed controller.toml
var ControllerReference string

// Controller is a controller's config.
type Controller struct {
	Node
	Priority int     `toml:"priority"`
	Plan     Plan    `toml:"plan"`
	Rollout  Rollout `toml:"rollout"`
	API      API     `toml:"api"`

	source source
}

// Plan says what plans to make.
type Plan struct {
	// Law is the same as the controller's own, once the config is read.
	Law
	Objective
	ChannelList       any     `toml:"channels"`
	Spacing           int     `toml:"spacing"`
	Interference      string  `toml:"interference"`
	InterferenceRange float64 `toml:"interference_range"`
	TimeText          string  `toml:"time"`
	Threads           int     `toml:"threads"`
	MinGain           float64 `toml:"min_gain"`
	WeighTraffic      bool    `toml:"weigh_traffic"`
	WeighForeign      bool    `toml:"weigh_foreign"`
	DropStrangers     bool    `toml:"drop_strangers"`
	Site              string  `toml:"site"`

	Channels []mesh.Channel `toml:"-"`
	Time     time.Duration  `toml:"-"`
}

// Rollout says when and how plans go out.
type Rollout struct {
	Manual bool   `toml:"manual"`
	Settle string `toml:"settle"`
	Hold   string `toml:"hold"`
	Trial  string `toml:"trial"`
	Window string `toml:"window"`

	// Opens and Closes are the window's times of day, and are the same if there is none.
	Opens, Closes time.Duration `toml:"-"`
	Timings       wire.Timings  `toml:"-"`
}

// API says how the controller serves HTTP.
type API struct {
	Listen string `toml:"listen"`
	// Token is the path of the file that has it.
	Token string `toml:"token"`
}

// ReadController reads and checks a controller's config.
func ReadController(path string) (*Controller, error) { return readController(source{path: path}) }

// Reread reads the config's file again, and also fails if that has been cut off since.
func (c *Controller) Reread() (*Controller, error) { return readController(c.source) }

func readController(from source) (*Controller, error) {
	c := &Controller{
		Node: Node{MeshKey: keys.MeshFile, ControllerKey: keys.PrivateFile, Port: ControllerPort, Join: []string{"127.0.0.1"}},
		Plan: Plan{Objective: defaultObjective(), Interference: "auto", InterferenceRange: 410, MinGain: 5, Time: 2 * time.Second},
		API:  API{Listen: APIAddress, Token: TokenFile},
	}
	c.Rollout.Timings, c.source = wire.DefaultTimings(), from
	if err := c.source.read(c, c.finish); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Controller) finish(dir string) (err error) {
	if err := c.Node.finish(dir, "controller.state"); err != nil {
		return err
	}
	resolve(dir, &c.Plan.Site, &c.API.Token)
	p, timings := &c.Plan, &c.Rollout.Timings
	if err := c.merge(p.Law); err != nil {
		return err
	}
	p.Law = c.Law
	if p.Channels, err = channels("plan.channels", p.ChannelList); err != nil {
		return err
	}
	if err := keyword("plan.interference", &p.Interference, "auto", "range", "hops", "protocol", "measured"); err != nil {
		return err
	}
	if _, _, err := net.SplitHostPort(c.API.Listen); err != nil {
		return fmt.Errorf("api.listen = %q is not an address and a port, such as %s", c.API.Listen, APIAddress)
	}
	for _, err := range []error{
		p.Objective.finish(),
		c.Rollout.readWindow(),
		within("priority", float64(c.Priority), 0, 100),
		within("plan.spacing", float64(p.Spacing), 0, 1000),
		within("plan.interference_range", p.InterferenceRange, 1, 1e6),
		within("plan.threads", float64(p.Threads), 0, 1024),
		within("plan.min_gain", p.MinGain, 0, 100),
		duration("plan.time", p.TimeText, &p.Time, 10*time.Millisecond, time.Hour),
		duration("rollout.settle", c.Rollout.Settle, &timings.Settle, time.Second, 24*time.Hour),
		duration("rollout.hold", c.Rollout.Hold, &timings.Hold, timings.Silence, 24*time.Hour),
		duration("rollout.trial", c.Rollout.Trial, &timings.Trial, 10*time.Second, time.Hour),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *Rollout) readWindow() error {
	if r.Window == "" {
		return nil
	}
	from, to, _ := strings.Cut(strings.ReplaceAll(r.Window, "–", "-"), "-")
	for text, d := range map[*string]*time.Duration{&from: &r.Opens, &to: &r.Closes} {
		at, err := time.Parse("15:04", strings.Replace(strings.TrimSpace(*text), "24:00", "00:00", 1))
		if err != nil {
			return fmt.Errorf(`rollout.window = %q is not two times of day such as "02:00-05:00"`, r.Window)
		}
		*d = time.Duration(at.Hour())*time.Hour + time.Duration(at.Minute())*time.Minute
	}
	if r.Opens == r.Closes {
		return fmt.Errorf("rollout.window = %q ends when it begins; leave it out to allow any time", r.Window)
	}
	return nil
}

func within(key string, value, least, most float64) error {
	if value < least || value > most || math.IsNaN(value) {
		return fmt.Errorf("%s = %g is not between %g and %.0f", key, value, least, most)
	}
	return nil
}

// duration sets d from a text, unless that is empty.
func duration(key, text string, d *time.Duration, least, most time.Duration) error {
	if text == "" {
		return nil
	}
	parsed, err := time.ParseDuration(text)
	if err != nil {
		return fmt.Errorf(`%s = %q is not a time such as "90s" or "2m"`, key, text)
	}
	if parsed < least || parsed > most {
		return fmt.Errorf("%s = %q is not between %v and %v", key, text, least, most)
	}
	*d = parsed
	return nil
}
