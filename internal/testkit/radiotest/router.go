package radiotest

import (
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"meshtune/mesh"
	"meshtune/radio"
)

// patience is long enough for an emulated machine on a busy host. Only a failing test uses it up.
const patience = 90 * time.Second

// A router is a [Router] with a record of the frames that it has received.
type router struct {
	Router
	ids      []string
	received sync.Map // arrival → nil
	// deaf is closed once Receive has failed.
	deaf chan struct{}
}

type arrival struct {
	index   int
	from    radio.MAC
	payload string
}

func newRouter(t *testing.T, under Router) *router {
	r := &router{Router: under, deaf: make(chan struct{})}
	for _, status := range r.radios(t) {
		r.ids = append(r.ids, status.ID)
	}
	go func() {
		defer close(r.deaf)
		for {
			f, err := r.Port.Receive()
			if err != nil {
				return
			}
			r.received.Store(arrival{f.Index, f.Peer, string(f.Payload)}, nil)
		}
	}()
	return r
}

func (r *router) radios(t *testing.T) []radio.Status {
	t.Helper()
	radios, err := r.Driver.Radios(t.Context())
	if err != nil || len(radios) != len(Home()) {
		t.Fatalf("Radios returned %+v, %v; want %d radios", radios, err, len(Home()))
	}
	for i, id := range r.ids {
		if radios[i].ID != id {
			t.Fatalf("radio %d was %q and is now %q", i, id, radios[i].ID)
		}
	}
	return radios
}

func (r *router) settings(channels ...mesh.Channel) []radio.Setting {
	var want []radio.Setting
	for i, c := range channels {
		want = append(want, radio.Setting{ID: r.ids[i], Channel: c})
	}
	return want
}

func (r *router) set(t *testing.T, want ...radio.Setting) {
	t.Helper()
	if err := r.Driver.Set(t.Context(), want); err != nil {
		t.Fatalf("Set(%v): %v", want, err)
	}
}

func (r *router) wantChannels(t *testing.T, want ...mesh.Channel) {
	t.Helper()
	var got []mesh.Channel
	for _, status := range r.radios(t) {
		got = append(got, status.Channel)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the radios are on %v, want %v", got, want)
	}
}

func (r *router) setTunings(t *testing.T, tunings ...mesh.Chandef) {
	t.Helper()
	var want []radio.Setting
	for i, d := range tunings {
		want = append(want, radio.Setting{ID: r.ids[i], Channel: d.Aligned(), Tuning: d})
	}
	r.set(t, want...)
	r.wantTunings(t, tunings...)
}

func (r *router) wantTunings(t *testing.T, want ...mesh.Chandef) {
	t.Helper()
	for i, status := range r.radios(t) {
		if status.Tuned() != want[i] {
			t.Fatalf("%s is on %v, want %v", status.Interface, status.Tuned(), want[i])
		}
	}
}

func (r *router) send(t *testing.T, index int, to radio.MAC, payload string) {
	t.Helper()
	if err := r.Port.Send(radio.Frame{Index: index, Peer: to, Payload: []byte(payload)}); err != nil {
		t.Fatalf("Send: %v", err)
	}
}

func (r *router) heard(index int, from radio.MAC, payload string) bool {
	_, ok := r.received.Load(arrival{index, from, payload})
	return ok
}

// token returns a payload that no other frame has.
func token() string { return rand.Text() }

// wantLink waits until frames have crossed both ways between the routers' radios number i.
func wantLink(t *testing.T, a, b *router, i int) {
	t.Helper()
	x, y, payload := a.radios(t)[i], b.radios(t)[i], token()
	eventually(t, fmt.Sprintf("frames to cross between %s and %s", x.Interface, y.Interface), func() bool {
		a.send(t, x.Index, y.MAC, payload)
		b.send(t, y.Index, x.MAC, payload)
		return a.heard(x.Index, y.MAC, payload) && b.heard(y.Index, x.MAC, payload)
	})
}

// wantNoLink checks that a's radio number i hears nothing from b's, for as long as many frames
// take to cross a working link.
func wantNoLink(t *testing.T, a, b *router, i, working int) {
	t.Helper()
	x, y, payload := a.radios(t)[i], b.radios(t)[i], token()
	for range 10 {
		b.send(t, y.Index, x.MAC, payload)
		b.send(t, y.Index, radio.Broadcast, payload)
		wantLink(t, a, b, working)
	}
	if a.heard(x.Index, y.MAC, payload) {
		t.Fatalf("%s still hears %s", x.Interface, y.Interface)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for pause := time.Millisecond; !done(); pause = min(2*pause, 200*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
		time.Sleep(pause)
	}
}
