package main

import (
	"flag"
	"math/rand/v2"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

var steerFor = flag.Duration("steer", 0, "have an operator freeze, pin, mark and restore at random, for so long from the start")

// steer sets that operator to work, with dice of its own.
func (h *history) steer(seed uint64) {
	dice := rand.New(rand.NewPCG(seed, 15))
	for range 5 + dice.IntN(25) {
		kind, which, channel := dice.IntN(12), dice.Uint32(), mesh.DefaultChannels()[dice.IntN(len(mesh.DefaultChannels()))]
		h.After(time.Duration(dice.Int64N(int64(*steerFor))), func() {
			h.ask("steering", func(c *control.Controller, now time.Duration) (err error) {
				links := c.Status(now).Links
				if len(links) == 0 {
					return errUnknownRouters
				}
				switch l := links[which%uint32(len(links))]; kind {
				case 0:
					_, err = c.Restore(now, false)
				case 1, 2:
					_, err = c.Pin(now, l.Source, l.Target, channel)
				case 3:
					_, err = c.Pin(now, l.Source, l.Target, 0)
				case 4, 5, 6:
					_, err = c.Mark(now, l.Source, l.Target, api.MarkOptional)
				case 7:
					_, err = c.Mark(now, l.Source, l.Target, api.MarkEssential)
				default:
					_, err = c.Freeze(now, l.Target, true)
				}
				return err
			})
		})
	}
}
