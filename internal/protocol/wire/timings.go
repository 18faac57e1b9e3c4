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
	// Survey is the period of what is done only now and then, such as a report that has no news.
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

// Day is the span of the budgets, and of a link's history.
func (t Timings) Day() time.Duration { return 24 * t.Memory }

// ForgetLink is how long the controller keeps track of a link that is down and not trusted. Until
// then plans leave it a way back.
func (t Timings) ForgetLink() time.Duration { return t.Day() }

// LinkSample is the span of one entry in a link's history.
func (t Timings) LinkSample() time.Duration { return t.Memory / 2 }

// Reports and claims.

// ReportRefresh is how often an agent reports though nothing has changed.
func (t Timings) ReportRefresh() time.Duration { return t.Survey }

// ReportDrift is how soon it reports that a link's quality has changed much.
func (t Timings) ReportDrift() time.Duration { return t.Search }

// ReportTrial is how often, at the least, it reports while a trial's links are being measured.
func (t Timings) ReportTrial() time.Duration { return t.Hello }

// AskNeighbour is how often, at most, a router asks a neighbour where its better controller is.
func (t Timings) AskNeighbour() time.Duration { return t.Hello }

// ReportDelay gathers a burst of changes into one report.
func (t Timings) ReportDelay() time.Duration { return t.Retry / 4 }

// CallAbsent is the period of calls to a controller that has been away for a time. It is no back-off, which
// would double: after a short outage the router must be back within a small share of it.
func (t Timings) CallAbsent(away time.Duration) time.Duration {
	return min(max(2*t.Retry, away/16), t.Pulse)
}

// LateReport is how long after a router's last word a report from before its restart is a late one.
func (t Timings) LateReport() time.Duration { return t.Pulse / 2 }

// Claim is the period at which controllers call each other.
func (t Timings) Claim() time.Duration { return t.Hello / 2 }

// GuessKeys is how long a controller hears no router before it wonders whether it has slept through
// a key rotation, and KeyGuess how long it tries each key.
func (t Timings) GuessKeys() time.Duration { return t.Search }

// KeyGuess lets each agent call once.
func (t Timings) KeyGuess() time.Duration { return t.Pulse + t.Hello }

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

// ShortCountdown is the Countdown when nothing has to happen at the same moment.
func (t Timings) ShortCountdown() time.Duration { return t.Retry }

// RepeatSwitch is how often the controller repeats a switch order to the agents that lack it.
func (t Timings) RepeatSwitch() time.Duration { return t.Retry / 2 }

// LatestSwitch is how long after the switch an agent still joins the trial. Later it could not succeed.
func (o *Order) LatestSwitch() time.Duration { return o.Trial / 2 }

// TrialAfter is the Trial of a plan whose radios must first listen for radar for a time. It leaves
// the verdict as long after that as it would have had without.
func (t Timings) TrialAfter(check time.Duration) time.Duration { return t.Trial + check*4/3 }

// Verdict is how long after the switch the controller may still confirm. The rest of the trial
// is for the confirmation to spread, and for clocks that run fast.
func (o *Order) Verdict() time.Duration { return o.Trial * 3 / 4 }

// SlowestTrial is how long the trial lasts on a clock that runs slow.
func (o *Order) SlowestTrial() time.Duration { return o.Trial * 9 / 8 }

// LastChance is how long before the verdict the controller goes by what has been measured so far.
func (t Timings) LastChance() time.Duration { return 2 * t.Retry }

// VerdictSpread is how long the controller gives a confirmation to arrive before it plans again.
func (t Timings) VerdictSpread() time.Duration { return t.Hello }

// LinkRecovery is how long after a trial the controller passes over links that are down.
func (t Timings) LinkRecovery() time.Duration { return t.Visit }

// MeshRecovery is how long after a trial a router does not search. Routes have to follow, and
// neighbours whose clocks run slow may still be on trial.
func (t Timings) MeshRecovery() time.Duration { return t.Silence }

// Steering is the longest that routes are given to leave a peering. babeld takes up to 35 s for a long way round.
func (t Timings) Steering() time.Duration { return 2 * (t.Stage + t.Countdown) }

// LongestShun leaves room for a countdown after that. A link that the mesh turns out to need must not be
// shunned until the routing protocol drops it, which babeld does after 52 s.
func (t Timings) LongestShun() time.Duration { return t.Steering() + t.Countdown + 3*t.Retry }

// LeastSteering is the shortest. The peer has then begun too.
func (t Timings) LeastSteering() time.Duration { return 2 * t.Retry }

// LookAtRoutes is how often an agent asks its routing protocol what it does.
func (t Timings) LookAtRoutes(steering bool) time.Duration {
	if steering {
		return t.Retry
	}
	return t.Survey / 3
}

// Unrouted is how long the routing has to follow a neighbour's to a controller, before blocked twins are blamed.
func (t Timings) Unrouted() time.Duration { return t.Search }

// SameMoment is how much sooner than thought a countdown must end for that to be news.
func (t Timings) SameMoment() time.Duration { return t.Retry / 50 }

// UsualStep is about how long a step takes, UsualProof the trial after the last, and UsualCut how long
// traffic stops where links break under their routes. They are for proposals to tell, and decide nothing.
func (t Timings) UsualStep() time.Duration { return t.Visit + t.Stage + t.Countdown }

// UsualProof is described at UsualStep.
func (t Timings) UsualProof() time.Duration { return t.Stage }

// UsualCut is described at UsualStep.
func (t Timings) UsualCut() time.Duration { return 2 * t.Stage }

// Audit is how long after a plan its links' rates have settled and been reported.
func (t Timings) Audit() time.Duration { return t.Survey / 3 }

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

// LongestListen is the longest period that an agent takes a controller's word for.
func (t Timings) LongestListen() time.Duration { return t.Day() }

// ListenClosely is how long they stay so after an unknown or a missing radio has turned up.
func (t Timings) ListenClosely() time.Duration { return t.Hold }

// ListenFor is their period for a router that has been missing for a time.
func (t Timings) ListenFor(missing time.Duration) time.Duration {
	return failure.Backoff{First: t.Listen(), Limit: t.Survey}.Pause(1 + int(missing/t.Survey))
}

// LatelyMissing is how long a controller without its state allows for routers that it does not know to be
// missing. One that it knows counts so for as long as ListenFor is shorter.
func (t Timings) LatelyMissing() time.Duration { return t.Survey }

// SightingLasts is how long a beacon of such a router counts: for three scans.
func (t Timings) SightingLasts(missing time.Duration) time.Duration { return 3 * t.ListenFor(missing) }

// JustHeard is how long it shows that the router is still there to be fetched.
func (t Timings) JustHeard() time.Duration { return t.Search }

// SteadyBeacon is how long scans must hear a radio on one channel. A searching radio wanders.
func (t Timings) SteadyBeacon() time.Duration { return t.Search / 4 }

// Call is how long a router is alone before it puts a radio where its neighbours watch. On
// radar channels a neighbour that reboots takes longer to return, and so would the radio.
func (t Timings) Call(onRadar bool) time.Duration {
	if onRadar {
		return t.Hold + UsualCheck
	}
	return t.Search
}

// SurveyPause is the pause after a radio has scanned one channel in a well mesh. That takes it off the
// air for up to 150 ms, and with the default timings the budget of 0.1% allows it every 150 s. Watching
// for unknown routers takes most of the budget.
func (t Timings) SurveyPause(watching bool) time.Duration {
	if watching {
		return 2 * t.Survey
	}
	return t.Survey / 4
}

// WatchPause is the pause after a radio has watched one channel in a well mesh, if some radios share that.
func (t Timings) WatchPause(radios int) time.Duration {
	if radios == 1 {
		return t.Survey / 5
	}
	return t.Survey / 4
}

// Watch is the least period of scans for unknown routers. Narrow ones cost less, and so can come more often.
func (t Timings) Watch(narrow bool) time.Duration {
	if narrow {
		return t.Hold / 2
	}
	return t.Hold
}

// Invitation is how long a radio waits in the band of an unknown router.
func (t Timings) Invitation() time.Duration { return 2 * t.Hold }

// Radar. The law's times are the same however fast the rest runs.

// UsualCheck is how long a radio listens for radar on most channels.
const UsualCheck = time.Minute

// LongCheck is the shortest check for radar that is too long to cut a router off for.
const LongCheck = 2 * time.Minute

// RadarOff is how long the law keeps radios off a channel after radar, with room for a fast clock.
const RadarOff = 34 * time.Minute

// RadarNotice is how long a radio that was told of radar stays to tell its peers. The law allows 10 s.
func (t Timings) RadarNotice() time.Duration { return 3 * t.Retry }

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

// SteerBackoff follows a look at the routes that has failed.
func (t Timings) SteerBackoff() failure.Backoff {
	return failure.Backoff{First: t.Retry, Limit: t.Search}
}

// TwinBackoff is how long a router then blocks none. Each new try may cut it off again.
func (t Timings) TwinBackoff() failure.Backoff {
	return failure.Backoff{First: t.Memory, Limit: t.Day(), Memory: t.Day()}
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

// RadarBackoff is how long a router keeps off a channel after radar. It grows if the radar returns.
func (t Timings) RadarBackoff() failure.Backoff {
	return failure.Backoff{First: RadarOff, Limit: max(t.Day(), RadarOff), Memory: t.Day()}
}

// FollowBackoff follows a look at a fallback, for a peer that is missing from a radar channel.
func (t Timings) FollowBackoff() failure.Backoff {
	return failure.Backoff{First: t.Hello, Limit: t.Search}
}

// SilentVisitBackoff follows a visit that nobody answered. It grows long if visits are costly: they drop
// links, for a radio that may not even be of this mesh.
func (t Timings) SilentVisitBackoff(costly bool) failure.Backoff {
	if costly {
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

// RationBackoff is how long a rollout that mends nothing counts against the ration.
func (t Timings) RationBackoff() failure.Backoff { return flat(t.Day()) }

// RouterBackoff is how long a router that failed a rollout may stay off the plan.
func (t Timings) RouterBackoff() failure.Backoff {
	return failure.Backoff{First: t.Settle, Limit: t.Memory, Memory: t.Memory}
}

// PinBackoff is how long plans leave its radios where they are.
func (t Timings) PinBackoff() failure.Backoff {
	return failure.Backoff{First: t.Memory / 4, Limit: t.Day(), Memory: t.Memory}
}

// ChannelBackoff is how long plans avoid a channel on which a link failed its trial.
func (t Timings) ChannelBackoff() failure.Backoff {
	return failure.Backoff{First: t.Memory, Limit: t.Memory, Memory: t.Memory}
}

// BandBackoff is how long plans keep a link out of a band in which it failed its trial and has never worked.
func (t Timings) BandBackoff() failure.Backoff {
	return failure.Backoff{First: t.Day(), Limit: 32 * t.Day(), Memory: 32 * t.Day()}
}

// FlapBackoff is how long a link that has gone down must stay down, or work, to count as a change.
func (t Timings) FlapBackoff() failure.Backoff {
	return failure.Backoff{First: t.Hold, Limit: t.Memory, Memory: t.Memory}
}

// DeadLinkBackoff is how long beacons are no reason to plan a link again that was given up.
func (t Timings) DeadLinkBackoff() failure.Backoff { return flat(t.Day()) }

// InvitationBackoff follows an invitation that nobody took up.
func (t Timings) InvitationBackoff() failure.Backoff {
	return failure.Backoff{First: t.Listen(), Limit: t.Memory}
}

// WrongKeyBackoff is how long a message with the wrong key explains a router's unknown beacons.
func (t Timings) WrongKeyBackoff() failure.Backoff { return flat(t.Survey) }
