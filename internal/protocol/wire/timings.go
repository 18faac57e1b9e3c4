package wire

import "time"

// Timings holds every period and time-out of the protocol. All are measured on the local
// monotonic clock, and none assumes that another node's clock runs at the same rate.
type Timings struct {
	// Hello is the period of a radio's hellos while nothing happens.
	Hello time.Duration
	// Retry is the period of whatever waits for an answer, and of hellos during a rollout.
	Retry time.Duration
	// LinkDown is how long a link lasts without proof that it works both ways.
	LinkDown time.Duration

	// Pulse is the period at which an agent calls the controllers, and they each other.
	Pulse time.Duration
	// Silence is how long an agent or controller may not answer before it counts as away.
	Silence time.Duration
	// Hold is how long the controller keeps the place of a silent router or a dead link.
	Hold time.Duration
	// Settle is how long the topology must stay the same before the controller plans.
	Settle time.Duration

	// Stage is how long the controller waits for the agents to accept a plan.
	Stage time.Duration
	// Countdown is the notice that the agents get before they retune.
	Countdown time.Duration
	// Trial is how long after the switch an agent waits for a confirmation.
	Trial time.Duration
	// Tune is how long a driver may take to set the radios or to scan.
	Tune time.Duration

	// Visit is how long a searching radio listens on another channel, and how long it tries
	// to reach a router over the mesh before it takes that router for a stranger.
	Visit time.Duration
	// Search is the longest pause between the scans of a router that has no controller.
	Search time.Duration
	// Survey is the pause between the scans of a router that has one.
	Survey time.Duration
	// Memory is how long the controller bears in mind that a node, link or channel failed.
	Memory time.Duration
}

// DefaultTimings suits real radios, under a routing protocol that needs up to a minute to
// recover from a switch.
func DefaultTimings() Timings {
	return Timings{
		Hello:    5 * time.Second,
		Retry:    time.Second,
		LinkDown: 18 * time.Second,

		Pulse:   15 * time.Second,
		Silence: 35 * time.Second,
		Hold:    2 * time.Minute,
		Settle:  15 * time.Second,

		Stage:     15 * time.Second,
		Countdown: 5 * time.Second,
		Trial:     90 * time.Second,
		Tune:      30 * time.Second,

		Visit:  10 * time.Second,
		Search: time.Minute,
		Survey: 15 * time.Minute,
		Memory: time.Hour,
	}
}

// Faster returns the timings divided by a factor, for simulated radios.
func (t Timings) Faster(factor int) Timings {
	for _, d := range []*time.Duration{
		&t.Hello, &t.Retry, &t.LinkDown, &t.Pulse, &t.Silence, &t.Hold, &t.Settle, &t.Stage,
		&t.Countdown, &t.Trial, &t.Tune, &t.Visit, &t.Search, &t.Survey, &t.Memory,
	} {
		*d /= time.Duration(factor)
	}
	return t
}

// Staged is how long an agent keeps a staged plan for which no order comes.
func (t Timings) Staged() time.Duration { return 2*t.Stage + t.Countdown }

// Verdict is how long after the switch the controller may still confirm. The rest of the trial
// is for the confirmation to spread, and for clocks that run fast.
func (t Timings) Verdict() time.Duration { return t.Trial * 3 / 4 }
