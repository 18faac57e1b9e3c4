package api

import "meshtune/mesh"

// The grades of a link.
const (
	GradeDown  = "down"
	GradeLossy = "lossy"
	// GradeWeak is that of one that loses too much, or is too faint, to count as sound.
	GradeWeak = "weak"
	GradeGood = "good"
	// GradeUnused is that of one that is down because no plan needs it.
	GradeUnused = "unused"
)

// Grades lists them from the worst to the least worrying.
var Grades = []string{GradeDown, GradeLossy, GradeWeak, GradeGood, GradeUnused}

// A LinkRow is a link as an operator compares it with others.
type LinkRow struct {
	Link
	// Bottleneck says that the bottleneck's radio has it.
	Bottleneck bool      `json:"bottleneck,omitempty"`
	Day        Day       `json:"day"`
	Words      LinkWords `json:"words"`
}

// A Day has a link's worse direction for each half hour of the last day, oldest first, and at last
// for now. The loss is the half hour's worst, and 100 if the link went down. The others are 0 while it was.
type Day struct {
	LossPercent []int16 `json:"loss_percent"`
	SignalDBm   []int16 `json:"signal_dbm"`
	Mbps        []int16 `json:"mbps"`
}

// LinkWords are the cells of a link's row, with their units. One that is not known is "-".
type LinkWords struct {
	Name    string `json:"name"`
	Channel string `json:"channel"`
	Signal  string `json:"signal"`
	Loss    string `json:"loss"`
	Rate    string `json:"rate"`
	Load    string `json:"load"`
	// Note has the grade and whatever else sets the link apart.
	Note string `json:"note"`
}

// A Router is all that is known of one.
type Router struct {
	Node
	// Mbps is what it is predicted to get when all routers download at once, or 0.
	Mbps float64 `json:"mbps"`
	// Way lists the routers on its predicted route, from itself to its gateway. It is empty if there is none.
	Way []string `json:"way"`
	// Links has its own, the worst first, and Hops those of its way, in that order.
	Links []LinkRow `json:"links"`
	Hops  []LinkRow `json:"hops"`
	// Reasons has an entry for each radio.
	Reasons []Reason    `json:"reasons"`
	Words   RouterWords `json:"words"`
}

// A Reason says why a radio is where it is.
type Reason struct {
	Radio     string       `json:"radio"`
	Interface string       `json:"interface"`
	Tuning    mesh.Chandef `json:"tuning,omitzero"`
	Why       string       `json:"why"`
}

// RouterWords are [Words] for a router.
type RouterWords struct {
	State string `json:"state"`
	Speed string `json:"speed"`
	Way   string `json:"way"`
}
