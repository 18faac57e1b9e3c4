package agent

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/host/keys"
	"meshtune/internal/host/store"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/sim"
)

// boot starts an agent on a lone router with two radios and the given state file.
func boot(t *testing.T, state []byte) (r *sim.Router, log *testenv.Log, statePath string) {
	t.Helper()
	r, log, statePath = new(sim.Medium).NewRouter(mesh.DefaultChannels(), mesh.DefaultChannels()), &testenv.Log{}, filepath.Join(t.TempDir(), "state")
	write(t, statePath, string(state))
	opts := Options{
		Settings: router.Settings{Home: mesh.DefaultChannels()}, Keys: keys.NewMesh(), StatePath: statePath,
		Seal:    wire.Ed25519{Public: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)).Public().(ed25519.PublicKey)},
		Address: netip.AddrPortFrom(r.Address(), 1), Transport: r.Listen(1), Timings: wire.DefaultTimings(), Log: log.Logger(),
	}
	opts.Driver, opts.Port = r.Open()
	ctx, cancel := context.WithCancel(t.Context())
	_, wait, err := Start(ctx, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cancel(); wait() })
	return r, log, statePath
}

func awaitChannels(t *testing.T, r *sim.Router, want ...mesh.Channel) {
	t.Helper()
	testenv.Await(t, "the radios are on "+mesh.FormatChannels(want), func() bool { return slices.Equal(r.Channels(), want) })
}

func stateOfVersion1(t *testing.T) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/version1.state")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStateOfVersion1(t *testing.T) {
	data := stateOfVersion1(t)
	state, err := store.Decode[router.State](data)
	if again, _ := store.Encode(state); err != nil || !bytes.Equal(again, data) {
		t.Fatalf("it comes back as %s, %v", again, err)
	}
	r, log, _ := boot(t, data)
	awaitChannels(t, r, state.Channels[state.Radios[0]], state.Channels[state.Radios[1]])
	if !log.Has("id=n00 radios=2 plan=3") {
		t.Error("the agent forgot its ID or its plan")
	}
}

func TestRouterComesUpWithADamagedState(t *testing.T) {
	damaged := stateOfVersion1(t)[:100]
	r, log, path := boot(t, damaged)
	awaitChannels(t, r, 36, 40)
	if kept, _ := os.ReadFile(path + ".damaged"); !bytes.Equal(kept, damaged) || !log.Has("is damaged") {
		t.Errorf("set aside %q, and reported it: %v", kept, log.Has("is damaged"))
	}
}

func TestAbsentRadioStopsOnlyAFirstRun(t *testing.T) {
	present, absent := radio.Status{Index: 1}, radio.Status{Interface: "mesh1", Problem: "it does not exist"}
	if err := checkPresent([]radio.Status{present, absent}, false); err == nil || !strings.Contains(err.Error(), "mesh1: it does not exist") {
		t.Errorf("on a first run: %v", err)
	}
	if err := checkPresent([]radio.Status{present, absent}, true); err != nil {
		t.Errorf("on a later run: %v", err)
	}
	if checkPresent([]radio.Status{absent}, true) == nil {
		t.Error("it runs with no radio at all")
	}
}
