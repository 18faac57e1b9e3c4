package wireless

import (
	"reflect"
	"testing"
)

// wideBeacon announces the encrypted mesh "lab" at 80 MHz, with its beacons on channel 153.
var wideBeacon = []byte{
	elementRates, 4, 0x8c, 0x12, 0x98, 0xff, elementRSN, 2, 1, 0, elementHTOperation, 2, 153, 7,
	elementMeshID, 3, 'l', 'a', 'b', elementVHTOperation, 2, 1, 155,
}

func TestBeaconOfAWideMesh(t *testing.T) {
	want := Network{Tuning: Tuning{Primary: 5765, Centre: 5775, Width: 80}, MeshID: "lab", Encrypted: true, BasicRates: []byte{12, 24}}
	got := parseBeacon(5765, wideBeacon)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

func TestBeaconsAnnounceEveryWidth(t *testing.T) {
	for want, c := range map[string]struct {
		frequency int
		ht, vht   []byte
	}{
		"6/40-":   {2437, []byte{6, 7}, nil},
		"48/40":   {5240, []byte{48, 7}, []byte{0, 46, 0}},
		"40/160":  {5200, []byte{40, 7}, []byte{1, 42, 50}},
		"108/160": {5540, []byte{108, 5}, []byte{2, 114, 0}},
		"36/80":   {5180, []byte{36, 5}, []byte{1, 42, 155}}, // and 80 MHz more, elsewhere
	} {
		if got := announcedTuning(c.frequency, c.ht, c.vht).Chandef().String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// Whatever a beacon says, a search must be sent to where that beacon was heard.
func FuzzBeacon(f *testing.F) {
	for end := range len(wideBeacon) + 1 {
		f.Add(uint8(1), wideBeacon[:end])
	}
	f.Fuzz(func(t *testing.T, step uint8, elements []byte) {
		frequency := 5745 + 20*int(step%5)
		n := parseBeacon(frequency, elements)
		if d := n.Tuning.Chandef(); !d.Valid() || d.Aligned().Primary().Frequency() != frequency {
			t.Errorf("a beacon on %d MHz is met on %+v", frequency, d)
		}
	})
}
