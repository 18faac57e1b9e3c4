package steps

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"meshtune/mesh"
)

// draw returns routers at random on their home channels, each in range of an earlier one, with a plan
// that keeps them connected.
func draw(rng *rand.Rand, routers, radios int, announcing float64) Mesh {
	channels := mesh.DefaultChannels()
	m := Mesh{Gateways: []int{0}}
	var places []mesh.Position
	for i := range routers {
		parent := rng.IntN(max(i, 1))
		var at mesh.Position
		var to []mesh.Channel
		if i > 0 {
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			at = mesh.Position{X: places[parent].X + 0.99*cos, Y: places[parent].Y + 0.99*sin}
			to = append(to, m.Radios[parent][rng.IntN(radios)].To.Primary)
		}
		for len(to) < radios {
			if c := channels[rng.IntN(len(channels))]; !slices.Contains(to, c) {
				to = append(to, c)
			}
		}
		rng.Shuffle(radios, func(i, j int) { to[i], to[j] = to[j], to[i] })
		box := make([]Radio, radios)
		for j := range box {
			if box[j] = (Radio{From: channels[j].Chandef(), To: to[j].Chandef(), Kind: 1}); rng.Float64() < announcing {
				for _, c := range to {
					box[j].Announces = append(box[j].Announces, c.Chandef())
				}
			}
		}
		for j, other := range places {
			if at.Distance(other) < 1 {
				on := channels
				if j != parent && rng.IntN(3) == 0 {
					on = channels[:4] // it works only in the low band
				}
				m.Links = append(m.Links, Link{j, i, on})
			}
		}
		places, m.Radios = append(places, at), append(m.Radios, box)
	}
	return m
}

// reached marks the routers that stay joined to the first while some radios move.
func reached(links []Link, radios [][]Radio, moves []Seat) []bool {
	holds := func(l Link) bool {
		for i, r := range radios[l.A] {
			for j, s := range radios[l.B] {
				a, b := slices.Contains(moves, Seat{l.A, i}), slices.Contains(moves, Seat{l.B, j})
				if r.From == s.From && slices.Contains(l.On, r.From.Primary) &&
					(!a && !b || a && b && r.To == s.To && slices.Contains(l.On, r.To.Primary) && r.Announced() && s.Announced()) {
					return true
				}
			}
		}
		return false
	}
	links = slices.DeleteFunc(slices.Clone(links), func(l Link) bool { return !holds(l) })
	seen := make([]bool, len(radios))
	seen[0] = true
	for again := true; again; {
		again = false
		for _, l := range links {
			if seen[l.A] != seen[l.B] {
				seen[l.A], seen[l.B], again = true, true, true
			}
		}
	}
	return seen
}

// play takes a mesh through a sequence, and checks all that it promises.
func play(t *testing.T, m Mesh, s Sequence) {
	t.Helper()
	radios := cloneRadios(s.Radios)
	for n, step := range s.Steps {
		var lost []int
		for router, seen := range reached(m.Links, radios, step.Moves) {
			if !seen {
				lost = append(lost, router)
			}
		}
		if !slices.Equal(lost, step.CutOff) || len(lost) > 0 && n+1 < len(s.Steps) {
			t.Fatalf("step %d of %d cuts off %v, and says %v", n+1, len(s.Steps), lost, step.CutOff)
		}
		for _, at := range step.Moves {
			r := &radios[at.Router][at.Radio]
			if r.From == r.To {
				t.Fatalf("step %d moves %v, which has arrived", n+1, at)
			}
			r.From = r.To
		}
		if slices.Contains(reached(m.Links, radios, nil), false) {
			t.Fatalf("the mesh is in parts after step %d", n+1)
		}
		for router, box := range radios {
			if len(tuningsOf(box, func(r Radio) mesh.Chandef { return r.From })) != len(box) {
				t.Fatalf("two radios of router %d share a channel after step %d", router, n+1)
			}
		}
	}
	for router, box := range radios {
		got, want := tuningsOf(box, func(r Radio) mesh.Chandef { return r.From }), tuningsOf(m.Radios[router], func(r Radio) mesh.Chandef { return r.To })
		if !slices.Equal(got, want) {
			t.Fatalf("router %d ends on %v, want %v", router, got, want)
		}
	}
}

func tuningsOf(box []Radio, of func(Radio) mesh.Chandef) (primaries []mesh.Channel) {
	for _, r := range box {
		primaries = append(primaries, of(r).Primary)
	}
	slices.Sort(primaries)
	return slices.Compact(primaries)
}

func TestTheMeshIsConnectedInAndAfterEveryStep(t *testing.T) {
	cuts, stepwise := 0, 0
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 1))
		m := draw(rng, 2+rng.IntN(25), 1+rng.IntN(3), []float64{0, 0.7, 1}[seed%3])
		s := Order(m)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			play(t, m, s)
			play(t, m, AtOnce(m))
			if seed%3 == 2 && len(s.CutOff()) > 0 {
				t.Errorf("radios that all announce leave their home channels with a cut of %v", s.CutOff())
			}
		})
		if len(s.CutOff()) > 0 {
			cuts++
		} else if len(s.Steps) > 1 {
			stepwise++
		}
	}
	if cuts < 10 || stepwise < 10 {
		t.Errorf("%d meshes were cut and %d took several steps, which is too few to test either", cuts, stepwise)
	}
}

func TestLargeMeshesTakeNoMoreSteps(t *testing.T) {
	for _, routers := range []int{50, 500} {
		m := draw(rand.New(rand.NewPCG(1, 2)), routers, 2, 1)
		s := Order(m)
		if play(t, m, s); len(s.Steps) > few || len(s.CutOff()) > 0 {
			t.Errorf("%d routers take %d steps, and %d are cut off", routers, len(s.Steps), len(s.CutOff()))
		}
	}
}

func TestOnlyRadiosOfAKindTrade(t *testing.T) {
	m := draw(rand.New(rand.NewPCG(3, 2)), 40, 2, 1)
	for _, box := range m.Radios {
		box[1].Kind = 2
	}
	for i, box := range Order(m).Radios {
		if box[0].To != m.Radios[i][0].To {
			t.Fatalf("the radios of router %d have traded", i)
		}
	}
}
