package kernel

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"meshtune/internal/host/hardware"
	"meshtune/mesh"
	"meshtune/radio"
)

func TestScanNamesWhoIsThereNow(t *testing.T) {
	guest(t)
	t.Parallel()
	here := newPlace(t)
	scanner, others := newBox(t).newMeshPHYs(t, here, 1)[0], newBox(t).newMeshPHYs(t, here, 2)
	r := scanner.open(t, hardware.Config{}, scanner)
	for _, other := range others {
		other.join(t, 157, "HT40+")
		address := other.run(t, "iw dev %s info", other)
		eventually(t, func() error {
			beacons, err := r.Driver.Scan(t.Context(), first(t, r).ID, []mesh.Channel{155})
			if err != nil || len(beacons) == 0 {
				return fmt.Errorf("heard nothing: %w", err)
			}
			if len(beacons) > 1 || beacons[0].Channel != 159 || !strings.Contains(address, beacons[0].MAC.String()) {
				t.Fatalf("heard %v, want channel 159 from:\n%s", beacons, address)
			}
			return nil
		})
		other.run(t, "iw dev %s mesh leave", other)
	}
}

// Other tests would take the processor and stretch the gaps, so this one runs alone.
func TestScanLeavesItsChannelBriefly(t *testing.T) {
	guest(t)
	for _, interval := range []string{"100", "1000"} {
		a, b := newPair(t)
		a.join(t, 36, "HT20 beacon-interval "+interval)
		b.join(t, 36, "HT20 beacon-interval "+interval)
		// An access point without hostapd answers no probe.
		silent := newBox(t).newPHY(t, a.at)
		silent.serve(t, "silent", 157)
		a.awaitPeering(t, "ESTAB")
		ra, rb := a.open(t, hardware.Config{}, a), b.open(t, hardware.Config{}, b)

		// hwsim's radios hear their own channel even in a scan, so the gaps are in what the scanner sends.
		ctx, stop := context.WithCancel(t.Context())
		var traffic sync.WaitGroup
		traffic.Go(func() {
			for beat := (radio.Frame{Index: first(t, ra).Index, Peer: radio.Broadcast, Payload: []byte("beat")}); ctx.Err() == nil; {
				_ = ra.Port.Send(beat)
				time.Sleep(2 * time.Millisecond)
			}
			_ = rb.Port.Close()
		})
		var longest, away time.Duration
		traffic.Go(func() {
			_, err := rb.Port.Receive()
			for last := time.Now(); err == nil; last = time.Now() {
				if _, err = rb.Port.Receive(); time.Since(last) > 20*time.Millisecond {
					longest, away = max(longest, time.Since(last)), away+time.Since(last)
				}
			}
		})
		time.Sleep(100 * time.Millisecond)
		scans := [][]mesh.Channel{{36, 40, 52, 149, 157}, {157}, {157}, {36}, {36}}
		for _, channels := range scans {
			beacons, err := ra.Driver.Scan(t.Context(), first(t, ra).ID, channels)
			heard := slices.ContainsFunc(beacons, func(b radio.Beacon) bool { return b.Channel == 157 })
			if err != nil || interval == "100" && heard != slices.Contains(channels, 157) {
				t.Errorf("on %v the scan heard %+v, %v", channels, beacons, err)
			}
			time.Sleep(100 * time.Millisecond)
		}
		stop()
		traffic.Wait()
		const budget = 150 * time.Millisecond
		each := away / time.Duration(len(slices.Concat(scans...)))
		t.Logf("with a beacon interval of %s, the longest gap was %v, and a channel cost %v", interval, longest, each)
		if longest == 0 || max(longest, each) > budget && os.Getenv("HWSIM_GUEST") == "virtual" {
			t.Errorf("the budget is %v", budget)
		}
	}
}
