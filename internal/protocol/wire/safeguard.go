package wire

// A Safeguard is one of the mechanisms that keep a mesh from harm. The fault simulator switches
// each off in turn, to show that its checks can fail. Safeguards are bits, and may be combined.
type Safeguard int

// The safeguards.
const (
	// Rollback undoes a plan that is not confirmed.
	Rollback Safeguard = 1 << iota
	// Relaying passes orders from neighbour to neighbour.
	Relaying
	// Searching has a lost router look for the mesh.
	Searching
	// BandMemory keeps links, and the routers that may need them again, in bands where they have worked.
	BandMemory
	// RateLimit bounds the rollouts that nobody asked for and that mend nothing.
	RateLimit
	// ScanBudget bounds the time that a well mesh's radios spend on scans.
	ScanBudget
	// Fallback has the routers of a channel meet on another after radar.
	Fallback
)

// In reports whether the safeguard is among some.
func (s Safeguard) In(some Safeguard) bool { return some&s != 0 }
