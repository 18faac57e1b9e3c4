package wire

// Roofs are upgraded one by one, so every mesh has mixed releases. Each node says which version of
// the protocol it speaks, and nobody asks more of a node than that.
//
// To add something, raise Speaks, name the new Capability, and use it only with nodes that can.
// New keys leave a message's Version as it is, since readers pass over them. Only a message that
// an older reader would misunderstand needs a higher one, and that must never be a broadcast.
const (
	// Speaks is the newest version that this release knows. A message that needs a later one is dropped.
	Speaks = 4
	// Version is the one that all its messages need.
	Version = 1
)

// A Capability is something that not every release can do. Its value is the version that brought it.
type Capability int

// The capabilities.
const (
	// ReportsTroubles agents fill in [Report.Troubles]. The others tell only of [Report.Unsaved].
	ReportsTroubles Capability = 2
	// NarrowScans agents heed [Ack.ScanOnly]. The others scan all channels, and so are asked less often.
	NarrowScans Capability = 2
	// SharesRollbacks controllers read [Claim.Rollbacks]. The others forget a rollback when they take the lead.
	SharesRollbacks Capability = 2
	// KnowsTheAir agents report their whole tunings, their law and their links' quality, take whole
	// tunings and fallbacks, and keep routine scans within a budget. The others get plain channels.
	KnowsTheAir Capability = 3
	// TakesSteps agents steer routes, and go through a trial turn by turn. The others retune when it begins.
	TakesSteps Capability = 4
)

// Can reports whether the agent has a capability.
func (r *Report) Can(c Capability) bool { return r.Speaks >= int(c) }

// Can reports whether the controller has a capability.
func (l *Claim) Can(c Capability) bool { return l.Speaks >= int(c) }
