package router

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// A Duty is something that an agent does again and again. While it fails, the router's reports
// say so: nobody reads the log of a router on a roof.
type Duty int

// The duties.
const (
	SaveState Duty = iota
	CommitPlan
	StoreKeys
	ReadRadios
	JoinGossip
	ReadConfig
	ReadPosition
	FollowGPS
	ReadRoutes
)

var duties = [...]wire.Trouble{
	SaveState: {Grave: true, Cause: "cannot save its plan",
		Fix: "make room on its flash, or make that writable; until then it must search for the mesh after a reboot"},
	CommitPlan: {Grave: true, Cause: "cannot write its plan to the system's config",
		Fix: "mend that, and see that its flash is writable and not full; until then it needs the agent to get back to the plan after a reboot"},
	StoreKeys:    {Cause: "cannot store the new mesh key", Fix: "make room for mesh.key, or make it writable"},
	ReadRadios:   {Grave: true, Cause: "cannot read its radios", Fix: "see what the Wi-Fi driver says in `dmesg`"},
	JoinGossip:   {Grave: true, Cause: "cannot join the gossip", Fix: "give it an address that the mesh routes to, and a port that is free"},
	ReadConfig:   {Cause: "keeps its old config", Fix: "correct the file"},
	ReadPosition: {Cause: "keeps its old position", Fix: "correct the position file"},
	FollowGPS:    {Cause: "gets no position from gpsd", Fix: "start gpsd, or take it out of [position] in the config"},
	ReadRoutes:   {Cause: "cannot tell whether it is a gateway", Fix: "name the gateways under [plan] in the controller's config"},
}

// Did tells the Router how a duty went this time.
func (r *Router) Did(now time.Duration, duty Duty, err error) {
	r.clock.Now = now
	r.noteDuty(duty, err)
}

func (r *Router) noteDuty(duty Duty, err error) {
	if err == nil {
		r.clearFailure(dutyOf(duty))
		return
	}
	before := r.failed(dutyOf(duty)).Reason
	if r.wake(); r.fail(dutyOf(duty), r.timings.DutyBackoff(), wire.Clip(err.Error())).Reason != before {
		r.log.Error("the router "+duties[duty].Cause, "reason", err)
		r.reportSoon()
	}
}

// Troubles lists what fails on the router now, the gravest first. A radio's own
// [radio.Status.Problem] is not among them.
func (r *Router) Troubles() []wire.Trouble {
	var grave, minor []wire.Trouble
	add := func(t wire.Trouble) {
		switch t.Cause = wire.Clip(t.Cause); {
		case slices.Contains(minor, t):
		case t.Grave:
			grave = append(grave, t)
		default:
			minor = append(minor, t)
		}
	}
	for duty, trouble := range duties {
		if reason := r.failed(dutyOf(Duty(duty))).Reason; reason != "" {
			trouble.Cause += ": " + reason
			add(trouble)
		}
	}
	if r.backingOff(attempt{action: dropTwins}) {
		add(wire.Trouble{Cause: "blocks no spare peerings for now, since it had no route to the controller without them",
			Fix: "see that the routing runs on all of its mesh interfaces, and on its neighbours'"})
	}
	for _, t := range r.radios {
		if reason := cmp.Or(r.failed(moveOf(t)).Reason, r.failed(blockOf(t)).Reason); reason != "" && t.Problem == "" {
			add(wire.Trouble{Grave: true, Cause: "cannot set a radio: " + reason,
				Fix: "the agent keeps trying; its log and `dmesg` may say why"})
		}
		if t.Held != "" {
			add(wire.Trouble{Cause: "takes no new channels while " + t.Held, Fix: "commit or revert them"})
		}
		if t.Channel != 0 && r.indoorOnly(t, t.Tuning.Channel()) {
			add(wire.Trouble{Grave: true, Cause: fmt.Sprintf("stands outdoors, and %s is on channel %v, which is for indoors", t.Interface, t.Tuning),
				Fix: "the next plan moves it, if allow_radar and plan.channels leave it a channel"})
		}
		if pin := r.settings.Radios[t.Interface].Pin; pin != 0 && len(t.Allowed) > 0 && (!slices.Contains(t.Allowed, pin) || r.indoorOnly(t, pin)) {
			add(wire.Trouble{Cause: fmt.Sprintf("ignores the pin of %s, which may not transmit on channel %v", t.Interface, r.settings.tuning(pin)),
				Fix: "change the pin in the config"})
		}
	}
	all := slices.Concat(grave, minor)
	return all[:min(len(all), wire.MaxTroubles)]
}
