package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"meshtune/mesh"
	"meshtune/mesh/format"
)

// A Layout says what random mesh to draw.
type Layout struct {
	Nodes int
	// Side is in metres. With 0 the nodes stand as densely as 50 on a square of 500 m.
	Side      float64
	Seed      uint64
	Connected bool
	// Range is the length in metres under which two nodes are linked.
	Range float64
}

// Draw returns the layout with its links.
func (l Layout) Draw(ctx context.Context) (*mesh.Topology, error) {
	switch {
	case l.Nodes < 1 || l.Nodes > 100_000:
		return nil, fmt.Errorf("--nodes is %d, and must be from 1 to 100000", l.Nodes)
	case !(l.Side >= 0 && l.Side <= 1e7):
		return nil, errors.New("--side must be from 0 to 10000000 metres")
	case l.Side == 0:
		l.Side = math.Round(500 * math.Sqrt(float64(l.Nodes)/50))
	}
	tries := max(3, 500_000/max(l.Nodes, 50))
	for try := range tries {
		// The stride keeps one seed's second draw from being the next seed's first.
		t := mesh.RandomLayout(l.Nodes, l.Side, l.Seed+uint64(try)<<32)
		if err := errors.Join(t.LinkWithin(l.Range), ctx.Err()); err != nil {
			return nil, err
		}
		if !l.Connected || len(t.Islands()) == 1 {
			return t, nil
		}
	}
	return nil, fmt.Errorf("none of %d layouts was connected; choose a smaller --side or a longer --tx-range", tries)
}

// Generate writes a random layout.
func Generate(ctx context.Context, l Layout, out Output) error {
	if err := out.Check(); err != nil {
		return err
	}
	t, err := l.Draw(ctx)
	if err != nil {
		return err
	}
	return out.write(func(w io.Writer) error {
		if f := out.format(); f == "json" || f == "netjson" {
			return format.WriteNetJSON(w, t, nil)
		}
		return format.WriteLayout(w, t)
	})
}
