package meshtest

// A Step is a moment of a rollout at which a daemon can be made to die.
type Step string

// The steps, in their order.
const (
	ControllerPlanning     Step = "controller planning"
	ControllerStaging      Step = "controller staging"
	AgentStaged            Step = "agent staged"
	ControllerSwitching    Step = "controller switching"
	AgentSwitching         Step = "agent switching"
	AgentRetuning          Step = "agent retuning"
	AgentOnTrial           Step = "agent on trial"
	ControllerSteering     Step = "controller steering"
	AgentSteering          Step = "agent steering"
	ControllerStepping     Step = "controller ordering a step"
	AgentAnnouncing        Step = "agent announcing"
	ControllerBeforeSaving Step = "controller before saving"
	ControllerAfterSaving  Step = "controller after saving"
	ControllerCallingOff   Step = "controller calling off"
	ControllerConfirming   Step = "controller confirming"
	// ControllerConfirmingOn is the sending of the confirmation to each router after the first.
	ControllerConfirmingOn Step = "controller confirming to one more router"
	AgentBeforeSaving      Step = "agent before saving"
	AgentAfterSaving       Step = "agent after saving"
	AgentShunningTwin      Step = "agent steering routes off a twin"
)

// The kinds of [World.Seen] that count rollouts.
const (
	PlansConfirmed = "plans confirmed"
	PlansCalledOff = "plans called off"
)

func (p *process) reach(step Step) {
	if p.world.OnStep != nil && p.alive() {
		p.world.OnStep(step, p.Host)
	}
}
