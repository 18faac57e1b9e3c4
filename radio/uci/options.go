package uci

import (
	"context"
	"os"
	"slices"
	"strconv"
	"strings"

	"meshtune/internal/host/wpa"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

// ours are the options of a wifi-device that say where it is tuned to. No others are touched.
// Without a scan_list, wpa_supplicant scans every channel before it starts the mesh.
var ours = [...]string{"band", "channel", "htmode", "scan_list"}

// options holds the values of a section's options that are set. Those of a list are joined by
// spaces, which is all the same to netifd.
type options map[string]string

// htmode splits a value such as VHT80. NOHT and an unset option have no generation.
func (o options) htmode() (generation string, width int) {
	generation = strings.TrimRight(o["htmode"], "0123456789+-")
	if !slices.Contains([]string{"HT", "VHT", "HE", "EHT"}, generation) {
		return "", 20
	}
	width, _ = strconv.Atoi(strings.Trim(o["htmode"], "EHTV+-"))
	return generation, width
}

// names reports whether the options stand for a tuning.
func (o options) names(d mesh.Chandef) bool {
	primary, _ := strconv.Atoi(o["channel"])
	_, width := o.htmode()
	sided := strings.ContainsAny(o["htmode"], "+-")
	return width == d.Width && o["band"] != "6g" && mesh.Channel(primary) == d.Primary && (!sided || o["htmode"] == ht40(d))
}

// ht40 returns the one htmode that says which way 40 MHz extend.
func ht40(d mesh.Chandef) string {
	if d.Centre > d.Primary {
		return "HT40+"
	}
	return "HT40-"
}

// tunedTo returns the options for a tuning, with the same generation of Wi-Fi where that can be.
func (o options) tunedTo(d mesh.Chandef, standard mesh.Standard, q quirks) options {
	tuned := options{"band": "5g", "channel": strconv.Itoa(int(d.Primary)), "scan_list": strconv.Itoa(d.Primary.Frequency())}
	low := d.Primary.Band() == mesh.Band2GHz
	if low {
		tuned["band"] = "2g"
	}
	generation, _ := o.htmode()
	// At 2.4 GHz the scripts have iw extend upwards below channel 7.
	unusualSide := low && d.Width == 40 && !q.supplicant && (d.Centre > d.Primary) != (d.Primary < 7)
	// HT is the best that 802.11ac has at 2.4 GHz.
	regainsVHT := !low && o["band"] == "2g" && generation == "HT" && standard == mesh.StandardAC
	switch {
	case generation == "" && d.Width == 20:
		tuned["htmode"] = o["htmode"]
		return tuned
	case unusualSide, o.names(d) && o["htmode"] == ht40(d):
		tuned["htmode"] = ht40(d)
		return tuned
	case regainsVHT, d.Width >= 80 && (generation == "" || generation == "HT"):
		generation = "VHT"
	case generation == "", low && generation == "VHT":
		generation = "HT"
	}
	tuned["htmode"] = q.spell(generation, d.Width)
	return tuned
}

// quirks are what decides which values of htmode give a mesh the width that they name.
type quirks struct {
	// ucode says that the Wi-Fi scripts are those of OpenWrt 25.12, and not the older shell scripts.
	ucode bool
	// supplicant says that wpa_supplicant starts the mesh, open or not. Otherwise iw does.
	supplicant bool
}

func (o *owner) quirks(ctx context.Context) quirks {
	_, noUcode := os.Stat(o.path("/usr/share/ucode/wifi/supplicant.uc"))
	_, noMesh := o.Run(ctx, "wpa_supplicant", "-vmesh")
	return quirks{ucode: noUcode == nil, supplicant: noMesh == nil}
}

// refuses says why no options give a mesh a tuning, on a radio with or without a country.
func (q quirks) refuses(m nl80211.Move, country bool) string {
	switch {
	case q.supplicant && m.Check > 0 && !country:
		return "it needs radar detection, for which the radio needs a country in /etc/config/wireless"
	case q.supplicant && q.ucode:
		return wpa.Program{Release: 12, OpenWrt: true, Country: true}.Refuses(m.To, m.Check > 0, m.Standard)
	case q.supplicant:
		return wpa.Program{Release: 11, OpenWrt: true, Country: true}.Refuses(m.To, m.Check > 0, m.Standard)
	case m.Check > 0:
		return "it needs radar detection, which takes a wpad that can mesh, such as wpad-mesh-mbedtls"
	case q.ucode && m.To.Width == 160:
		return "OpenWrt starts no mesh of 160 MHz without a wpad that can mesh"
	}
	return ""
}

// spell returns an htmode that works, of the newest generation up to the given one. The script
// that `meshtune provision` writes has the same rule.
func (q quirks) spell(generation string, width int) string {
	// The shell scripts tell wpa_supplicant no width for EHT. The ucode ones tell iw none for
	// EHT40 and VHT40.
	iwAt40 := q.ucode && !q.supplicant && width == 40
	switch {
	case generation == "EHT" && (!q.ucode && q.supplicant || iwAt40):
		generation = "HE"
	case generation == "VHT" && iwAt40:
		generation = "HT"
	}
	return generation + strconv.Itoa(width)
}

// show returns the sections that `uci show` prints for a config or for one section. The type is
// the option with no name.
func (o *owner) show(ctx context.Context, what string) (map[string]options, error) {
	output, err := o.Run(ctx, "uci", "-X", "show", what)
	sections := map[string]options{}
	for line := range strings.Lines(output) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		parts := append(strings.Split(key, "."), "", "")
		if sections[parts[1]] == nil {
			sections[parts[1]] = options{}
		}
		sections[parts[1]][parts[2]] = unquote(value)
	}
	return sections, err
}

// unquote reads a value or a list as uci writes it.
func unquote(value string) string {
	return strings.NewReplacer(`'\''`, "'", "'", "").Replace(value)
}
