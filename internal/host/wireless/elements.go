package wireless

import (
	"meshtune/mesh"
	"meshtune/radio"
)

// A Network is an access point or a mesh peer that a scan heard.
type Network struct {
	MAC    radio.MAC
	Tuning Tuning
	// Signal is in dBm.
	Signal int
	// MeshID is empty for anything but a mesh.
	MeshID    string
	Encrypted bool
	// BasicRates are in units of 500 kbit/s.
	BasicRates []byte
}

// The information elements of IEEE 802.11 that matter here.
const (
	elementRates        = 1
	elementRSN          = 48
	elementMoreRates    = 50
	elementHTOperation  = 61
	elementMeshID       = 114
	elementVHTOperation = 192
)

// parseBeacon reads the elements of a beacon that was heard on a frequency. They come from
// strangers, and may be cut short or make no sense.
func parseBeacon(frequency int, elements []byte) Network {
	found := map[byte][]byte{}
	for len(elements) >= 2 && len(elements) >= 2+int(elements[1]) {
		end := 2 + int(elements[1])
		found[elements[0]], elements = elements[2:end], elements[end:]
	}
	n := Network{
		Tuning:    announcedTuning(frequency, found[elementHTOperation], found[elementVHTOperation]),
		MeshID:    string(found[elementMeshID]),
		Encrypted: found[elementRSN] != nil,
	}
	const basic, fastest = 0x80, 108 // higher values name features, not rates
	for _, element := range [...]byte{elementRates, elementMoreRates} {
		for _, rate := range found[element] {
			if rate&basic != 0 && rate&^basic <= fastest {
				n.BasicRates = append(n.BasicRates, rate&^basic)
			}
		}
	}
	return n
}

func announcedTuning(frequency int, ht, vht []byte) Tuning {
	t := Tuning{Primary: frequency, Centre: frequency, Width: 20, Legacy: len(ht) < 2}
	if t.Legacy {
		return t
	}
	const secondaryAbove, secondaryBelow = 1, 3
	switch ht[1] & 3 {
	case secondaryAbove:
		t.Centre, t.Width = frequency+10, 40
	case secondaryBelow:
		t.Centre, t.Width = frequency-10, 40
	}
	// The second field is the centre of 80 MHz, or in old beacons of 160. In new ones that is the third.
	for i := 1; i < min(len(vht), 3) && vht[0] != 0; i++ {
		if wide := mesh.Channel(vht[i]); wide.Width() >= max(80, t.Width) && 2*abs(wide.Frequency()-frequency) < wide.Width() {
			t.Centre, t.Width = wide.Frequency(), wide.Width()
		}
	}
	return t
}
