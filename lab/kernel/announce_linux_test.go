package kernel

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/internal/host/hardware"
	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/nl80211"
	"meshtune/radio/supplicant"
)

// An announcer is a router with one radio, on channel 36 at first.
type announcer struct {
	phy
	radiotest.Router
	address string
	// supplicant and its config are those of an encrypted mesh.
	supplicant *process
	config     string
}

func newAnnouncers(t *testing.T, n int, sae bool) (all []announcer) {
	here := newPlace(t)
	for i := range n {
		a := announcer{phy: newBox(t).newMeshPHYs(t, here, 1)[0], address: fmt.Sprint("fd00::", i+1)}
		if sae {
			text := strings.Replace(supplicantConfig(controlSocket+"\nupdate_config=1", 36), "disable_vht=1", "max_oper_chwidth=0", 1)
			a.supplicant, a.config = a.supplicate(t, text)
			a.Router = a.openOwned(t, supplicant.New("lab"), nl80211.Config{})
		} else {
			a.Router = a.open(t, hardware.Config{}, a.phy)
			check(t, tune(t, a.Router, 36))
		}
		a.run(t, "ip address add %s/64 dev %s nodad", a.address, a.phy)
		all = append(all, a)
	}
	for _, a := range all[1:] {
		all[0].awaitPing(t, a)
	}
	return all
}

func (a announcer) awaitPing(t testing.TB, to announcer) {
	t.Helper()
	eventually(t, func() error { return a.ping(to.address) })
}

// announce has each router go to its tuning in the same instant.
func announce(t *testing.T, all []announcer, tunings ...string) {
	t.Helper()
	want := make([]radio.Setting, len(tunings))
	for i, text := range tunings {
		to, err := mesh.ParseChandef(text)
		check(t, err)
		now := first(t, all[i].Router)
		if want[i] = (radio.Setting{ID: now.ID, Channel: to.Aligned(), Tuning: to, Announce: true}); !now.Announces {
			t.Fatalf("the radio does not announce: %+v", now)
		}
	}
	var moves sync.WaitGroup
	for i := range want {
		moves.Go(func() {
			if err := all[i].Driver.Set(t.Context(), want[i:i+1]); err != nil {
				t.Error(err)
			}
		})
	}
	moves.Wait()
}

// watchWidth returns a function that gives the width, in MHz, to which a peer's word has last
// changed the kernel's rates to it. hwsim's own rates never adapt, so the station table does not show that.
func (a announcer) watchWidth(t testing.TB, peer announcer) func() int {
	var conn *genetlink.Conn
	check(t, a.inside(func() (err error) {
		conn, err = genetlink.Dial(nil)
		return err
	}))
	t.Cleanup(func() { _ = conn.Close() })
	family, err := conn.GetFamily(unix.NL80211_GENL_NAME)
	check(t, err)
	for _, group := range family.Groups {
		check(t, conn.JoinGroup(group.ID))
	}
	address, width := peer.iface(t).HardwareAddr, new(atomic.Int32)
	go func() {
		for {
			events, _, err := conn.Receive()
			if err != nil {
				return
			}
			for _, e := range events {
				attributes, _ := netlink.UnmarshalAttributes(e.Data)
				for _, item := range attributes {
					if e.Header.Command == unix.NL80211_CMD_STA_OPMODE_CHANGED && item.Type == unix.NL80211_ATTR_CHANNEL_WIDTH && bytes.Contains(e.Data, address) {
						width.Store([...]int32{20, 20, 40, 80}[item.Data[0]])
					}
				}
			}
		}
	}()
	return func() int { return int(width.Load()) }
}

var iwAssociated = regexp.MustCompile(`associated at \[boottime\].*`)

func TestAnnouncementKeepsPeersAndDrawsNobody(t *testing.T) {
	guest(t)
	t.Parallel()
	for name, sae := range map[string]bool{"open": false, "sae": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			all := newAnnouncers(t, 4, sae)
			a, b, c, d := all[0], all[1], all[2], all[3]
			time.Sleep(3 * time.Second) // a peering's first beacon sets its width too, unseen
			peeredAt := func() string {
				return iwAssociated.FindString(a.run(t, "iw dev %s station get %s", a.phy, b.iface(t).HardwareAddr))
			}
			stop, began := a.flow(t, b.address), peeredAt()
			width := a.watchWidth(t, b)
			for _, tunings := range [][]string{
				{"48/40", "48/40", "44"}, {"48/80", "48/80"}, {"48/80", "48"}, {"165", "165"}, {"149", "149"}, {"149/80", "149/80"},
			} {
				announce(t, all, tunings...)
				eventually(t, func() error {
					if want := first(t, b.Router).Tuning.Width; width() != want {
						return fmt.Errorf("on %v, a sends at %d MHz", tunings[:2], width())
					}
					return a.ping(b.address)
				})
			}
			if t.Log(stop()); began == "" || peeredAt() != began {
				t.Errorf("the peering was %s, and is %s", began, peeredAt())
			}
			c.wantChannel(t, 44)
			d.wantChannel(t, 36)

			// Former peers come by announcement and by an ordinary move.
			announce(t, all[2:], "149/80")
			a.awaitPing(t, c)
			check(t, retune(t, d.Router, "149/80"))
			a.awaitPing(t, d)
			if sae {
				if log := b.supplicant.output(); strings.Count(log, "MESH-GROUP-STARTED") != 1 {
					t.Errorf("wpa_supplicant has started the mesh anew:\n%s", log)
				}
				want := b.tuning(t)
				check(t, b.Driver.Commit(t.Context()))
				b.supplicant.stop(syscall.SIGTERM)
				if b.supplicate(t, read(t, b.config)); b.tuning(t) != want {
					t.Errorf("wpa_supplicant was on %s, and starts on %s", want, b.tuning(t))
				}
			}
		})
	}
}
