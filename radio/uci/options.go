package uci

import (
	"context"
	"os"
	"slices"
	"strconv"
	"strings"

	"meshtune/mesh"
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

// names reports whether the options stand for a channel, with any of its primaries.
func (o options) names(channel mesh.Channel) bool {
	primary, _ := strconv.Atoi(o["channel"])
	_, width := o.htmode()
	return width == channel.Width() && o["band"] != "6g" && slices.Contains(channel.Parts(), mesh.Channel(primary))
}

// tunedTo returns the options for a channel, with the same generation of Wi-Fi where that can be.
func (o options) tunedTo(channel mesh.Channel, q quirks) options {
	primary := channel.Primary()
	if own, _ := strconv.Atoi(o["channel"]); o.names(channel) {
		primary = mesh.Channel(own) // that is where the old peers are
	}
	tuned := options{"band": "5g", "channel": strconv.Itoa(int(primary)), "scan_list": strconv.Itoa(primary.Frequency())}
	if channel <= 14 {
		tuned["band"] = "2g"
	}
	generation, _ := o.htmode()
	switch {
	case generation == "" && channel.Width() == 20:
		tuned["htmode"] = o["htmode"]
		return tuned
	case channel.Width() == 80 && (generation == "" || generation == "HT"):
		generation = "VHT"
	case generation == "", channel <= 14 && generation == "VHT":
		generation = "HT"
	}
	tuned["htmode"] = q.spell(generation, channel.Width())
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
