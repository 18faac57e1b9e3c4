package openwrttest

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"meshtune/mesh"
)

// A Radio is a wifi-device and its wifi-iface sections, as netifd last read them.
type Radio struct {
	Section
	Interfaces []Section
	// ucode says that the scripts are those of 25.12, and supplicant that they leave a mesh to
	// wpa_supplicant and not to iw.
	ucode, supplicant bool
}

// InterfaceName returns the name that one of the radio's interfaces gets.
func (r Radio) InterfaceName(s Section) string {
	return cmp.Or(s.Options["ifname"], r.Options["phy"]+"-"+s.Options["mode"]+"0")
}

// Primary returns the channel that the radio's beacons are on.
func (r Radio) Primary() mesh.Channel {
	number, _ := strconv.Atoi(r.Options["channel"])
	return mesh.Channel(number)
}

// Width returns the MHz that a mesh gets on the radio, which is not always what htmode says.
func (r Radio) Width() int {
	htmode := r.Options["htmode"]
	switch named, _ := strconv.Atoi(strings.Trim(htmode, "EHTVNO+-")); {
	case r.supplicant && !r.ucode && strings.HasPrefix(htmode, "EHT"):
		return 40
	case !r.supplicant && r.ucode && slices.Contains([]string{"VHT40", "EHT40"}, htmode):
		return 20
	default:
		return max(named, 20)
	}
}

// IWWidth returns that width as iw takes it.
func (r Radio) IWWidth() string {
	switch width := r.Width(); {
	case width == 20:
		return "HT20"
	case width != 40:
		return strconv.Itoa(width) + "MHz"
	case strings.ContainsAny(r.Options["htmode"], "+-"):
		return r.Options["htmode"]
	case r.Primary() < 7, r.Primary() > 14 && r.Primary()/4%2 == 1:
		return "HT40+"
	}
	return "HT40-"
}
