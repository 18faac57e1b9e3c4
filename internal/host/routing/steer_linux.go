package routing

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

// A Steerer steers babeld or batman-adv. It is safe for concurrent use.
type Steerer struct {
	babeldSocket string

	mu sync.Mutex
	// found is where babeld last answered.
	found string
	// able says that the kernel has taken a filter.
	able bool
	// filters has one for each interface with a shunned peer, and since says when each hop's began to drop.
	filters map[int]filter
	since   map[router.Hop]time.Time
}

// New returns a steerer that touches nothing yet. The socket is a path, a port on the loopback
// interface, or "" for that of the babeld that runs.
func New(babeldSocket string) *Steerer {
	return &Steerer{babeldSocket: babeldSocket, filters: map[int]filter{}, since: map[router.Hop]time.Time{}}
}

// Steer shuns the given hops and no others, and then reads the routing. The error says what would
// make this router steerable. Hops that are no longer listed are let go even then.
func (s *Steerer) Steer(ctx context.Context, radios []radio.Status, shunned []router.Hop) (router.Routing, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	radios = slices.DeleteFunc(slices.Clone(radios), func(r radio.Status) bool { return r.Index == 0 })
	if err := s.shun(radios, shunned); err != nil {
		return router.Routing{}, err
	}
	if len(radios) == 0 {
		return router.Routing{}, errors.New("no mesh interface exists: bring one up")
	}
	found, err := s.readBatman(radios)
	if found == nil && err == nil {
		found, err = s.readBabeld(ctx, radios)
	}
	if err != nil {
		return router.Routing{}, err
	}
	for _, r := range radios {
		if !found.runsOn[r.Index] && slices.ContainsFunc(r.Stations, func(s radio.Station) bool { return s.Peered }) {
			return router.Routing{}, fmt.Errorf("%s does not run on %s: add that interface to it", found.protocol, r.Interface)
		}
	}
	if !s.able {
		// No peer has this address.
		probe, err := openFilter(radios[0], []radio.MAC{{}})
		if err != nil {
			return router.Routing{}, err
		}
		probe.close()
		s.able = true
	}
	return router.Routing{Protocol: found.protocol, Known: sorted(found.known), Used: sorted(found.used)}, nil
}

// Close lets go of all hops.
func (s *Steerer) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.shun(nil, nil)
}

// A reading is what a protocol says of the radios, which it names by their indexes.
type reading struct {
	protocol    string
	runsOn      map[int]bool
	known, used map[router.Hop]bool
}

func newReading(protocol string) *reading {
	return &reading{protocol, map[int]bool{}, map[router.Hop]bool{}, map[router.Hop]bool{}}
}

func sorted(hops map[router.Hop]bool) []router.Hop {
	return slices.SortedFunc(maps.Keys(hops), func(a, b router.Hop) int {
		return cmp.Or(cmp.Compare(a.Index, b.Index), bytes.Compare(a.Peer[:], b.Peer[:]))
	})
}

// shun changes the filters of those interfaces whose shunned peers have changed.
func (s *Steerer) shun(radios []radio.Status, shunned []router.Hop) error {
	want := map[router.Hop]bool{}
	for _, hop := range shunned {
		if slices.ContainsFunc(radios, func(r radio.Status) bool { return r.Index == hop.Index }) {
			want[hop] = true
		}
	}
	changed := map[int]bool{}
	for hop := range s.since {
		if !want[hop] {
			changed[hop.Index] = true
			delete(s.since, hop)
		}
	}
	peers := map[int][]radio.MAC{}
	for _, hop := range sorted(want) {
		if peers[hop.Index] = append(peers[hop.Index], hop.Peer); s.since[hop].IsZero() {
			changed[hop.Index], s.since[hop] = true, time.Now()
		}
	}
	for index, f := range s.filters {
		// One that cannot be changed is made anew below.
		if changed[index] && (peers[index] == nil || f.set(peers[index]) != nil) {
			f.close()
			delete(s.filters, index)
		}
	}
	var failure error
	for _, r := range radios {
		if peers[r.Index] == nil || s.filters[r.Index] != nil {
			continue
		}
		f, err := openFilter(r, peers[r.Index])
		if err != nil {
			failure = err
			maps.DeleteFunc(s.since, func(hop router.Hop, _ time.Time) bool { return hop.Index == r.Index })
			continue
		}
		s.filters[r.Index], s.able = f, true
	}
	return failure
}
