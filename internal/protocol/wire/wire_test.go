package wire

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"math"
	"net/netip"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"meshtune/mesh"
	"meshtune/radio"
)

func sealOf(seed byte) Ed25519 {
	private := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))
	return Ed25519{Private: private, Public: private.Public().(ed25519.PublicKey)}
}

var (
	plan     = PlanID{Number: 7, Tag: 0xcafe}
	address  = netip.MustParseAddrPort("[fd00::1]:7946")
	mac      = radio.MAC{2, 0, 0, 0, 1, 2}
	commands = map[string]Command{
		"stage": {Stage: &Part{Plan: plan, Node: "a", Ticket: 99, Radios: []Tuning{{Radio: "phy", Channel: 44}}, Links: []Link{{"b", 44}}}},
		"order": {Order: &Order{Plan: plan, Kind: Switch, Countdown: 5 * time.Second, Trial: 90 * time.Second}},
		"keys":  {Keys: &Keys{Serial: 2, Keys: [][]byte{bytes.Repeat([]byte{9}, KeySize)}}},
	}
)

func fullReport() *Report {
	return &Report{
		Pulse: Pulse{3, 4}, Name: "Château d'eau", Release: "1.0", Speaks: 1, Position: &Position{13.4, 52.5, true},
		Radios:     []Radio{{ID: "phy", Interface: "mesh0", MAC: mac, Channel: 44, Allowed: []mesh.Channel{36, 44}, Fixed: "pinned", Problem: "none", Strangers: []radio.MAC{mac}}},
		Neighbours: []Neighbour{{ID: "b", Channels: []mesh.Channel{44}, Signal: -60, Traffic: 800}},
		Scan:       Scan{Round: 2, Beacons: []Beacon{{MAC: mac, Channel: 36, Signal: -70}}, Foreign: []mesh.Channel{40}},
		Confirmed:  sealOf(1).Sign(commands["stage"]), Ticket: 5, Phase: OnTrial, Pending: plan,
		Objection: &Objection{plan, "busy", true}, Unsaved: "disk full", KeySerial: 2, Rejected: Rejections{1, 2, 3, 4, 5, 6},
	}
}

// samples has every body, with every field of version 1 set.
func samples() map[string]*Message {
	all := map[string]*Message{
		"hello":  {Hello: &Hello{Boot: 1, Count: 2, Channel: 44, Chosen: []uint32{3}, Heard: []uint32{4}, Controller: TopRank, Phase: Staged, Pending: plan}},
		"probe":  {Probe: &Probe{Nonce: 1, Channel: 44, Echo: true, MACs: []radio.MAC{mac}, Controllers: []netip.AddrPort{address}}},
		"report": {Report: fullReport()},
		"pulse":  {Pulse: &Pulse{1, 2}},
		"ack":    {Ack: &Ack{Have: Pulse{1, 2}, Rank: 2, ScanEvery: time.Minute}},
		"knock":  {Knock: &Knock{Answer: true}},
		"claim":  {Claim: &Claim{Rank: 2, Busy: true, KeySerial: 3}},
	}
	for name, c := range commands {
		all[name] = &Message{Command: sealOf(1).Sign(c), Remaining: -time.Second}
	}
	for _, m := range all {
		m.Version, m.From, m.Address = 1, "a", address
	}
	return all
}

// The file holds what version 1 sends, and never changes: routers on roofs will send it for years.
func TestMessagesOfVersion1(t *testing.T) {
	file, err := os.ReadFile("testdata/version1.txt")
	if err != nil {
		t.Fatal(err)
	}
	want := samples()
	for line := range strings.Lines(string(file)) {
		name, digits, _ := strings.Cut(strings.TrimSpace(line), " ")
		data, _ := hex.DecodeString(digits)
		got, err := Decode(data)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if !bytes.Equal(want[name].Encode(), data) {
			t.Errorf("%s is no longer encoded as it was", name)
		}
		if want[name].Size = len(data); !reflect.DeepEqual(got, want[name]) {
			t.Errorf("%s: got %+v, want %+v", name, got, want[name])
		}
		if got.Command != nil {
			if c, err := sealOf(1).Open(got.Command); err != nil || !reflect.DeepEqual(*c, commands[name]) {
				t.Errorf("%s opens as %+v, %v", name, c, err)
			}
		}
		delete(want, name)
	}
	if len(want) > 0 {
		t.Errorf("the file lacks %v", want)
	}
}

func TestEmptyBodiesArrive(t *testing.T) {
	for _, m := range []*Message{{Knock: &Knock{}}, {Pulse: &Pulse{}}, {Report: &Report{Position: &Position{}}}} {
		m.Version, m.From = 1, "a"
		m.Size = len(m.Encode())
		if got, err := Decode(m.Encode()); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%+v comes back as %+v, %v", m, got, err)
		}
	}
}

func TestLaterReleases(t *testing.T) {
	m, err := Decode(marshal(map[string]any{"v": 1, "f": "a", "new": []any{1, "x"}, "u": map[string]any{"b": 1, "n": 2, "new": true}}))
	if err != nil || *m.Pulse != (Pulse{1, 2}) {
		t.Errorf("with unknown keys: %+v, %v", m, err)
	}
	if _, err := Decode(marshal(map[string]any{"v": Speaks + 1, "f": []int{1}, "u": "changed"})); !errors.Is(err, ErrTooNew) {
		t.Errorf("with a later version: %v", err)
	}
}

func TestBadMessagesAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Message){
		"no version":       func(m *Message) { m.Version = 0 },
		"no sender":        func(m *Message) { m.From = "" },
		"long sender":      func(m *Message) { m.From = strings.Repeat("x", MaxID+1) },
		"name not UTF-8":   func(m *Message) { m.Report.Name = "\xff" },
		"position NaN":     func(m *Message) { m.Report.Position.X = math.NaN() },
		"no such channel":  func(m *Message) { m.Report.Radios[0].Channel = 37 },
		"radio twice":      func(m *Message) { m.Report.Radios = append(m.Report.Radios, m.Report.Radios...) },
		"neighbour twice":  func(m *Message) { m.Report.Neighbours = append(m.Report.Neighbours, m.Report.Neighbours...) },
		"negative traffic": func(m *Message) { m.Report.Neighbours[0].Traffic = -1 },
		"odd narrow scan":  func(m *Message) { m.Report.NarrowScan = &Scan{Foreign: []mesh.Channel{37}} },
		"odd scan request": func(m *Message) { m.Ack = &Ack{ScanOnly: []mesh.Channel{37}} },
		"crowded hello":    func(m *Message) { m.Hello = &Hello{Heard: make([]uint32, MaxNeighbours+1)} },
	} {
		m := samples()["report"]
		spoil(m)
		if _, err := Decode(m.Encode()); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := Decode(make([]byte, MaxMessage+1)); !errors.Is(err, ErrOversized) {
		t.Errorf("oversized: %v", err)
	}
	whole := samples()["report"].Encode()
	for end := range whole {
		if _, err := Decode(whole[:end]); !errors.Is(err, ErrMalformed) {
			t.Fatalf("cut after %d bytes: %v", end, err)
		}
	}
}

func TestClaimedLengthsCostNoMemory(t *testing.T) {
	const huge = "\x7f\xff\xff\xff"
	for name, data := range map[string]string{
		"text":   "\x81\xa1f\xdb" + huge,
		"bytes":  "\x81\xa1c\x81\xa1b\xc6" + huge,
		"list":   "\x81\xa1r\x81\xa1b\xdd" + huge,
		"nested": "\x81\xa1z" + strings.Repeat("\x91", MaxMessage-3),
	} {
		if used := allocated(func() { _, _ = Decode([]byte(data)) }); used > 1<<20 {
			t.Errorf("%s took %d bytes", name, used)
		}
	}
}

func TestSignatures(t *testing.T) {
	signed := sealOf(1).Sign(commands["order"])
	if _, err := (Ed25519{Public: sealOf(2).Public}).Open(signed); !errors.Is(err, ErrForged) {
		t.Errorf("another key: %v", err)
	}
	signed.Body[len(signed.Body)-1]++
	if _, err := sealOf(1).Open(signed); !errors.Is(err, ErrForged) {
		t.Errorf("changed body: %v", err)
	}
	if _, err := sealOf(1).Open(sealOf(1).Sign(Command{Order: &Order{Kind: Switch}})); !errors.Is(err, ErrMalformed) {
		t.Errorf("a switch without a trial: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples() {
		f.Add(m.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data)
		if err != nil {
			return
		}
		again, err := Decode(m.Encode())
		if errors.Is(err, ErrOversized) {
			return // the sender left out keys that are written here
		}
		if err != nil || again.From != m.From || (again.Report == nil) != (m.Report == nil) {
			t.Errorf("%+v comes back as %+v, %v", m, again, err)
		}
	})
}

func FuzzOpen(f *testing.F) {
	for _, c := range commands {
		f.Add(marshal(&c))
	}
	seal := sealOf(1)
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := seal.Open(&Signed{body, ed25519.Sign(seal.Private, append([]byte(signingContext), body...))})
		if errors.Is(err, ErrForged) || err == nil && *c == (Command{}) {
			t.Errorf("opens as %+v, %v", c, err)
		}
	})
}

func FuzzMeta(f *testing.F) {
	f.Add(Member{Controller: true, MACs: []radio.MAC{mac}}.Meta())
	f.Fuzz(func(t *testing.T, data []byte) {
		m := Member{ID: "a"}
		if err := m.SetMeta(data); err == nil && (m.ID != "a" || len(m.MACs) > MaxRadios) {
			t.Errorf("got %+v", m)
		}
	})
}

func FuzzClip(f *testing.F) {
	f.Add(strings.Repeat("é", MaxText))
	f.Add("\xff")
	f.Fuzz(func(t *testing.T, text string) {
		got := Clip(text)
		if !validTexts(got) || len(text) <= MaxText && utf8.ValidString(text) && got != text {
			t.Errorf("got %q", got)
		}
	})
}

func allocated(do func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc + after.StackInuse - min(before.StackInuse, after.StackInuse)
}
