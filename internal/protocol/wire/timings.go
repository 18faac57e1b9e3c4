package wire

import (
	"time"

	"meshtune/internal/protocol/failure"
)

// Timings holds every period, time-out and back-off of the protocol. The fields can be set, and the
// methods follow from them. All are measured on the local monotonic clock, and none assumes that
// another node's clock runs at the same rate.
type Timings struct {
	// Hello is the period of a radio's hellos while nothing happens.
	Hello time.Duration
	// Retry is the period of whatever waits for an answer, and of hellos during a rollout.
	Retry time.Duration
	// LinkDown is how long a link lasts without proof that it works both ways.
	LinkDown time.Duration

	// Pulse is the period at which an agent calls the controllers.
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
	// to reach a router over the mesh before it takes that router for one of another island.
	Visit time.Duration
	// Search is the longest pause between the scans of a router that has no controller.
	Search time.Duration
	// Survey is the pause between the scans of a router that has one.
	Survey time.Duration
	// Memory is how long a failure is borne in mind, and the limit of most back-offs.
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

// Links.

// HelloNews is how soon a hello goes out that has news.
func (t Timings) HelloNews() time.Duration { return t.Retry / 2 }

// HelloOverdue is when a peer should have said hello. A neighbour is then probed, and a peer that
// has never said one is a stranger.
func (t Timings) HelloOverdue() time.Duration { return t.Hello * 3 / 2 }

// Probe is the period of probes, while they have been unanswered for less than LinkDown.
func (t Timings) Probe() time.Duration { return t.Retry / 2 }

// OneWayProbe is their period after that. The peer is heard and does not hear us, and that may stay so.
func (t Timings) OneWayProbe() time.Duration { return t.Hello }

// NewOnChannel is how long a radio that has moved has to meet its peers. It says hello as often as in a rollout.
func (t Timings) NewOnChannel() time.Duration { return t.Visit }

// TrafficAverage is the span over which a link's traffic is averaged.
func (t Timings) TrafficAverage() time.Duration { return t.Survey }

// Meet is how often the gossip is reminded of a neighbour.
func (t Timings) Meet() time.Duration { return t.Hello / 2 }

// LinkProof is how long a link that has never failed must work before the controller plans for it.
func (t Timings) LinkProof() time.Duration { return t.Hello / 2 }

// ForgetLink is how long the controller keeps track of a link that is down and not trusted.
func (t Timings) ForgetLink() time.Duration { return t.Memory }

// Reports and claims.

// ReportRefresh is how often an agent reports though nothing has changed.
func (t Timings) ReportRefresh() time.Duration { return t.Survey }

// AskNeighbour is how often, at most, a router asks a neighbour where its better controller is.
func (t Timings) AskNeighbour() time.Duration { return t.Hello }

// ReportDelay gathers a burst of changes into one report.
func (t Timings) ReportDelay() time.Duration { return t.Retry / 4 }

// CallAbsent is the period of calls to a controller that has been away for a time.
func (t Timings) CallAbsent(away time.Duration) time.Duration {
	return min(max(2*t.Retry, away/16), t.Pulse)
}

// LateReport is how long after a router's last word a report from before its restart is a late one.
func (t Timings) LateReport() time.Duration { return t.Pulse / 2 }

// Claim is the period at which controllers call each other.
func (t Timings) Claim() time.Duration { return t.Hello / 2 }

// Planning.

// Review is how often the controller looks over the mesh.
func (t Timings) Review() time.Duration { return 2 * t.Retry }

// RollCall is how long a controller that has just started gives the agents to call.
func (t Timings) RollCall() time.Duration { return t.Pulse + t.Hello }

// LatestPlan is how long after a change the controller plans, even if the mesh never settles.
func (t Timings) LatestPlan() time.Duration { return 4 * t.Settle }

// ReplanLink is when the controller plans again for a new link that was down while it planned.
func (t Timings) ReplanLink() time.Duration { return t.Search }

// Rollouts.

// RolloutReview is Review during a rollout.
func (t Timings) RolloutReview() time.Duration { return t.Retry / 4 }

// Staged is how long an agent keeps a staged plan for which no order comes.
func (t Timings) Staged() time.Duration { return 2*t.Stage + t.Countdown }

// ShortCountdown is the Countdown of a plan that moves no radio.
func (t Timings) ShortCountdown() time.Duration { return t.Retry }

// RepeatSwitch is how often the controller repeats a switch order to the agents that lack it.
func (t Timings) RepeatSwitch() time.Duration { return t.Retry / 2 }

// LatestSwitch is how long after the switch an agent still joins the trial. Later it could not succeed.
func (o *Order) LatestSwitch() time.Duration { return o.Trial / 2 }

// Verdict is how long after the switch the controller may still confirm. The rest of the trial
// is for the confirmation to spread, and for clocks that run fast.
func (t Timings) Verdict() time.Duration { return t.Trial * 3 / 4 }

// SlowestTrial is how long a trial lasts on a clock that runs slow.
func (t Timings) SlowestTrial() time.Duration { return t.Trial * 9 / 8 }

// VerdictSpread is how long the controller gives a confirmation to arrive before it plans again.
func (t Timings) VerdictSpread() time.Duration { return t.Hello }

// LinkRecovery is how long after a trial the controller passes over links that are down.
func (t Timings) LinkRecovery() time.Duration { return t.Visit }

// MeshRecovery is how long after a trial a router does not search. Routes have to follow, and
// neighbours whose clocks run slow may still be on trial.
func (t Timings) MeshRecovery() time.Duration { return t.Silence }

// Searching.

// Rescan returns how soon, at the least and at the most, a router scans after it has lost a link.
// A radio that has just moved needs a moment to find its peers.
func (t Timings) Rescan() (least, most time.Duration) { return t.Hello / 2, t.Hello }

// ScanAfterFind is how soon a router that is still lost scans again, once a radio has joined another island.
func (t Timings) ScanAfterFind() time.Duration { return t.Visit }

// Knock is the period of knocks.
func (t Timings) Knock() time.Duration { return t.Retry / 2 }

// VisitStagger is the most that a visit is put off by, so that two routers that hear each other
// do not both move at once.
func (t Timings) VisitStagger() time.Duration { return 2 * t.Retry }

// VisitLinger is how long a visit goes on once one router has answered.
func (t Timings) VisitLinger() time.Duration { return 2 * t.Retry }

// DropLinks is how much longer than Silence the main controller must be away before a visit may
// cost working links.
func (t Timings) DropLinks() time.Duration { return t.Silence / 2 }

// Listen is the period of the scans that the controller asks for, at their most frequent.
func (t Timings) Listen() time.Duration { return t.Search / 2 }

// ListenClosely is how long they stay so after an unknown or a missing radio has turned up.
func (t Timings) ListenClosely() time.Duration { return t.Hold }

// ListenFor is their period for a router that has been missing for a time.
func (t Timings) ListenFor(missing time.Duration) time.Duration {
	return failure.Backoff{First: t.Listen(), Limit: t.Survey}.Pause(1 + int(missing/t.Survey))
}

// SightingLasts is how long a beacon of such a router counts: for three scans.
func (t Timings) SightingLasts(missing time.Duration) time.Duration { return 3 * t.ListenFor(missing) }

// SteadyBeacon is how long scans must hear a radio on one channel. A searching radio wanders.
func (t Timings) SteadyBeacon() time.Duration { return t.Search / 4 }

// Watch is the period of scans for unknown routers. Narrow ones cost less, and so can come more often.
func (t Timings) Watch(narrow bool) time.Duration {
	if narrow {
		return t.Hold / 2
	}
	return t.Hold
}

// Invitation is how long a radio waits in the band of an unknown router.
func (t Timings) Invitation() time.Duration { return 2 * t.Hold }

// The gossip.

// GossipProbe is how long the gossip waits for a member's answer.
func (t Timings) GossipProbe() time.Duration { return 3 * t.Retry }

// GossipSync is how often two members compare their lists.
func (t Timings) GossipSync() time.Duration { return t.Survey / 3 }

// Rejoin is the pause between tries to join a neighbour.
func (t Timings) Rejoin() time.Duration { return 2 * t.Retry }

// MembersDelay gathers a burst of changes of members into one.
func (t Timings) MembersDelay() time.Duration { return t.Retry / 2 }

// A router's back-offs. The attempts of package router say what each is for.

func flat(pause time.Duration) failure.Backoff { return failure.Backoff{First: pause, Limit: pause} }

// TuneBackoff follows a request that the driver has failed.
func (t Timings) TuneBackoff() failure.Backoff {
	return failure.Backoff{First: t.Retry, Limit: t.Search}
}

// DutyBackoff follows a write to flash that has failed, on a controller too.
func (t Timings) DutyBackoff() failure.Backoff { return flat(t.Search) }

// ScanBackoff follows a scan. It stays short if the router has no link that scans could disturb.
func (t Timings) ScanBackoff(alone bool) failure.Backoff {
	if alone {
		return failure.Backoff{First: t.Hello, Limit: t.Search / 4}
	}
	return failure.Backoff{First: t.Hello, Limit: t.Search}
}

// SilentVisitBackoff follows a visit that nobody answered. It grows long if visits drop links.
func (t Timings) SilentVisitBackoff(dropsLinks bool) failure.Backoff {
	if dropsLinks {
		return failure.Backoff{First: t.Visit, Limit: t.Memory, Memory: t.Memory}
	}
	return failure.Backoff{First: t.Visit, Limit: t.Search, Memory: t.Memory}
}

// FruitlessVisitBackoff follows a visit that met routers, but no better controller.
func (t Timings) FruitlessVisitBackoff() failure.Backoff { return flat(t.Search / 2) }

// MissedCall is how long after its last answer a controller has missed a call, and its repeats.
func (t Timings) MissedCall() time.Duration { return t.Pulse + t.Hello }

// WelcomeBackoff follows a visit to a router with a worse controller. It leaves that router the time
// to lose the link, scan, knock and come over: the next visit would make it start again.
func (t Timings) WelcomeBackoff() failure.Backoff { return flat(t.Search) }

// UntunedVisitBackoff follows a visit for which the radio did not move.
func (t Timings) UntunedVisitBackoff() failure.Backoff { return flat(t.Retry) }

// BlindVisitBackoff leaves the time to try a number of other channels first.
func (t Timings) BlindVisitBackoff(channels int) failure.Backoff {
	return flat(time.Duration(channels) * (t.Visit + t.Retry))
}

// ReturnBackoff follows a return from a borrowed channel on which the radio had peers.
func (t Timings) ReturnBackoff() failure.Backoff {
	return failure.Backoff{First: t.Search, Limit: t.Memory}
}

// A controller's back-offs. The attempts of package control say what each is for.

// SolveBackoff follows a topology that the solver cannot take.
func (t Timings) SolveBackoff() failure.Backoff { return flat(t.Search) }

// RolloutBackoff follows a rollout that failed or gave way.
func (t Timings) RolloutBackoff() failure.Backoff {
	return failure.Backoff{First: t.Hello, Limit: t.Search}
}

// GiveUpBackoff is how long the controller waits to try again unprompted, once many have failed.
// It grows with the failures beyond the limit.
func (t Timings) GiveUpBackoff(beyond int) failure.Backoff {
	return flat(failure.Backoff{First: t.Search, Limit: t.Memory}.Pause(beyond))
}

// RouterBackoff is how long a router that failed a rollout may stay off the plan.
func (t Timings) RouterBackoff() failure.Backoff {
	return failure.Backoff{First: t.Settle, Limit: t.Memory, Memory: t.Memory}
}

// PinBackoff is how long plans leave its radios where they are.
func (t Timings) PinBackoff() failure.Backoff {
	return failure.Backoff{First: t.Memory / 4, Limit: 24 * t.Memory, Memory: t.Memory}
}

// ChannelBackoff is how long plans avoid a channel on which a link failed its trial.
func (t Timings) ChannelBackoff() failure.Backoff {
	return failure.Backoff{First: t.Memory, Limit: t.Memory, Memory: t.Memory}
}

// FlapBackoff is how long a link that has gone down must stay down, or work, to count as a change.
func (t Timings) FlapBackoff() failure.Backoff {
	return failure.Backoff{First: t.Hold, Limit: t.Memory, Memory: t.Memory}
}

// DeadLinkBackoff is how long beacons are no reason to plan a link again that was given up.
func (t Timings) DeadLinkBackoff() failure.Backoff { return flat(24 * t.Memory) }

// InvitationBackoff follows an invitation that nobody took up.
func (t Timings) InvitationBackoff() failure.Backoff {
	return failure.Backoff{First: t.Listen(), Limit: t.Memory}
}

// WrongKeyBackoff is how long a message with the wrong key explains a router's unknown beacons.
func (t Timings) WrongKeyBackoff() failure.Backoff { return flat(t.Survey) }
