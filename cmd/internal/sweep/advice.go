package sweep

import (
	"fmt"
	"slices"
	"strings"

	"meshtune/internal/plural"
	"meshtune/mesh"
)

// More radios are worth buying if they remove at least one conflict in so many.
const worthOneIn = 20

// best returns the fewest conflicts that any search left with up to so many radios. More radios
// can always run the plan of fewer, even if a search did not find it again.
func (s Series) best(radios int) int {
	fewest := s.Rows[0].Results[0].Conflicts
	for _, row := range s.Rows[:radios] {
		fewest = min(fewest, slices.MinFunc(row.Results, byConflicts).Conflicts)
	}
	return fewest
}

func (s Series) advise() int {
	radios, least := 1, s.best(len(s.Rows))
	for s.best(radios) > least && (s.best(radios)-least)*worthOneIn >= s.best(radios) {
		radios++
	}
	return radios
}

// advice says how many radios to buy, and then why.
func (s Series) advice() (verdict, reason string) {
	removed := func(from, to int) float64 { return 100 * float64(s.best(from)-s.best(to)) / float64(s.best(from)) }
	var steps []string
	for radios := 2; radios <= s.Advised; radios++ {
		wording := "radio %d %.0f%%"
		switch radios {
		case 2:
			wording = "Radio %d removes %.0f%% of the conflicts"
		case 3:
			wording += " of the rest"
		}
		steps = append(steps, fmt.Sprintf(wording, radios, removed(radios-1, radios)))
	}
	if steps != nil {
		reason = strings.Join(steps, ", ") + ". "
	}
	verdict = fmt.Sprintf("Buy %s for each node.", plural.Count(s.Advised, "radio"))
	switch last := len(s.Rows); {
	case s.best(s.Advised) == 0:
		reason += "No conflict is left."
	case s.Advised >= len(s.Channels):
		reason += "There is no channel for another."
	case s.Advised == last:
		verdict = fmt.Sprintf("Buy at least %s for each node.", plural.Count(s.Advised, "radio"))
		reason += "More were not tried."
	case s.best(s.Advised) == s.best(last):
		reason += "More win nothing."
	default:
		reason += fmt.Sprintf("Up to %d win only %.1f%% more.", last, removed(s.Advised, last))
	}
	return verdict, reason
}

func (s Series) title() string {
	return fmt.Sprintf("%s (%s)", plural.Count(len(s.Channels), "channel"), mesh.FormatChannels(s.Channels))
}
