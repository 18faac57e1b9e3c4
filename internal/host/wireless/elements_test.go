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
	if meet, span := got.Tuning.Channel(), got.Tuning.Span(); meet != 153 || span != 155 {
		t.Errorf("it is met on channel %d and disturbs %d, want 153 and 155", meet, span)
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
		if c := n.Tuning.Channel(); c.Primary().Frequency() != frequency || !n.Tuning.Span().Overlaps(c) {
			t.Errorf("a beacon on %d MHz is met on channel %d and disturbs %d", frequency, c, n.Tuning.Span())
		}
	})
}
