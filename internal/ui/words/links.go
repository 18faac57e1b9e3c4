package words

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"meshtune/internal/order"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/outcome"
)

// FillRows adds the words and the bottleneck to the links of a status, and puts the worst first.
func FillRows(rows []api.LinkRow, s *api.Status) {
	names := NamesIn(s)
	for i := range rows {
		row := &rows[i]
		if b := s.Bottleneck; b != nil && !s.Outdated {
			row.Bottleneck = row.Up && (row.Source == b.Node || row.Target == b.Node) && row.Tuning.Channel().Overlaps(b.Channel)
		}
		row.Words = cells(row, names)
	}
	order.Sort(rows, func(a, b api.LinkRow) int { return worse(a.Link, b.Link) })
}

// worse orders links by their grades, and within those by what is measured. A sound link's loss is mere noise.
func worse(a, b api.Link) int {
	grade := slices.Index(api.Grades, a.Grade) - slices.Index(api.Grades, b.Grade)
	if grade == 0 && a.Grade != api.GradeGood {
		grade = cmp.Compare(b.Loss, a.Loss)
	}
	return cmp.Or(grade, cmp.Compare(a.SignalDBm, b.SignalDBm), cmp.Compare(a.Mbps, b.Mbps))
}

func cells(row *api.LinkRow, names Names) api.LinkWords {
	notes := append([]string{row.Grade}, wishes(row.Pin, row.Mark)...)
	if row.Bottleneck {
		notes = append(notes, "at the bottleneck")
	}
	w := api.LinkWords{Name: names.link(row.Source, row.Target), Channel: Tuning(row.Tuning, row.Channel),
		Signal: "-", Loss: "-", Rate: "-", Load: "-", Note: strings.Join(notes, ", ")}
	if !row.Up {
		return w
	}
	if w.Loss, w.Load = fmt.Sprintf("%.0f%%", 100*row.Loss), "idle"; row.LoadMbps > 0 {
		w.Load = outcome.Mbps(row.LoadMbps) + " Mbit/s"
	}
	if row.SignalDBm != 0 {
		w.Signal = fmt.Sprintf("%d dBm", row.SignalDBm)
	}
	if row.Mbps != 0 {
		w.Rate = fmt.Sprintf("%d Mbit/s", row.Mbps)
	}
	return w
}
