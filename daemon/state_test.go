package daemon

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"meshtune/internal/host/keys"
	"meshtune/internal/host/store"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/radio/sim"
)

func TestStateOfVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.state")
	if err != nil {
		t.Fatal(err)
	}
	state, err := store.Decode[control.State](data)
	if again, _ := store.Encode(state); err != nil || !bytes.Equal(again, data) {
		t.Fatalf("it comes back as %s, %v", again, err)
	}
	path := filepath.Join(t.TempDir(), "state")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	host, private := new(sim.Medium).NewRouter(), ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	ctx, cancel := context.WithCancel(t.Context())
	d, wait, err := Start(ctx, Options{
		Keys: keys.NewMesh(), Seal: wire.Ed25519{Private: private, Public: private.Public().(ed25519.PublicKey)}, StatePath: path,
		Address: netip.AddrPortFrom(host.Address(), 1), Transport: host.Listen(1), Timings: wire.DefaultTimings(), Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	defer wait()
	defer cancel()
	s := d.Status()
	if s.Plan != 3 || len(s.History) != 3 || len(s.Nodes) != 4 || len(s.Links) != 4 || slices.ContainsFunc(s.Links, func(l api.Link) bool { return l.Channel == 0 }) {
		t.Errorf("got %+v", s)
	}
}
