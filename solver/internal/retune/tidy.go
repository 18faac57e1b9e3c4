package retune

import (
	"context"

	"meshtune/solver/internal/air"
)

// tidy undoes what the walk changed for nothing. Radios go back to their present channels, and links
// to the best that their ends share, wherever that costs nothing.
func (w *walker) tidy(ctx context.Context) {
	try := func() {
		before := w.now
		if w.judge(0, 1) && before.beats(&w.now) {
			w.start(w.best.Tuning)
		}
		w.best = find{}
		w.note(w.now.faults)
	}
	for r := range int32(len(w.Radios)) {
		c := w.Radios[r].Present
		if w.Channels[r] == air.None && c == air.None {
			c = w.refuge(r)
		}
		if c != w.Channels[r] && w.put(r, c) {
			w.relink(c, false)
			try()
		}
	}
	for l := range int32(len(w.Links)) {
		if link := &w.Links[l]; !link.Cable && w.On[link.Ends[0]].And(w.On[link.Ends[1]]).Len() > 1 && ctx.Err() == nil {
			was := w.Paths[l]
			if w.Relink(l, air.None); w.Paths[l].Price() < was.Price() || w.Paths[l].Ways[0].Rate > was.Ways[0].Rate {
				try()
			} else {
				w.Undo()
			}
		}
	}
}
