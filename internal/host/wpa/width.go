// Package wpa knows which tunings wpa_supplicant can give a mesh, and the settings that hold it to
// one. Left alone, it takes the widest that it can.
package wpa

import "meshtune/mesh"

// A Setting is a field of a network block.
type Setting struct{ Name, Value string }

// A Program is one running wpa_supplicant. The zero Program is the oldest that meshtune supports.
type Program struct {
	// Release is 10 for 2.10.
	Release int
	// OpenWrt says that it has OpenWrt's patches, and Country that its config names one.
	OpenWrt, Country bool
}

// Refuses says why the program cannot start a mesh with a tuning, on a radio of some standard
// that must or need not watch for radar there. It returns "" if it can.
func (p Program) Refuses(d mesh.Chandef, radar bool, standard mesh.Standard) string {
	low := d.Primary.Band() == mesh.Band2GHz
	// Before 2.12 it watches for radar only if the primary needs that.
	at160 := d.Primary == 104 || d.Primary == 36 && !radar || p.Release >= 12 && (d.Primary == 36 || standard == mesh.StandardAX)
	switch {
	case radar && !p.Country:
		return "it needs radar detection, for which wpa_supplicant needs country= in its config"
	case low && d.Width == 40 && (!p.OpenWrt || d != d.Primary.Widen(40)),
		d.Width == 160 && !at160,
		// 2.10 pairs these with the channel below.
		p.Release <= 10 && d.Width == 40 && (d.Primary == 140 || d.Primary >= 165),
		p.Release <= 10 && d.Width == 80 && d.Primary >= 165:
		return "this wpa_supplicant cannot start a mesh of that width there"
	}
	return ""
}

// stumbles reports whether VHT keeps the program from starting a mesh with a tuning, whose primary
// is part of no channel that is wider than widest, or may if that is 0. 2.10 gives an 802.11ax radio
// no centre unless all 80 MHz around it may be used, and takes 40 MHz for the lower half of those.
func (p Program) stumbles(d mesh.Chandef, widest int) bool {
	if p.Release > 10 || d.Width > 40 || d.Primary.Band() != mesh.Band5GHz {
		return false
	}
	// Some countries cut into the blocks of 80 MHz from channel 116 to 144.
	cut := widest > 0 && widest < 80 || widest == 0 && d.Primary >= 116 && d.Primary <= 144
	return d.Primary >= 165 || cut || d.Width == 40 && d.Centre > d.Primary.Widen(80).Centre
}

// Width returns the settings that a new network block needs beside the channel's frequency.
func Width(c mesh.Channel) []Setting { return Program{}.width(c.Chandef(), 0) }

func (p Program) width(d mesh.Chandef, widest int) []Setting {
	settings := []Setting{{"ht40", "1"}, {"max_oper_chwidth", "0"}}
	switch d.Width {
	case 20:
		settings[0].Name = "disable_ht40"
	case 80:
		settings[1].Value = "1"
	case 160:
		settings[1].Value = "2"
	}
	if p.stumbles(d, widest) {
		settings = append(settings, Setting{"disable_vht", "1"})
	}
	return settings
}

// Change returns the settings that take a block from one tuning to another, whose primary is part
// of no channel that is wider than widest, or 0 if that is not known. They apply in order. Where the
// user has switched VHT off, it stays off unless the tuning needs it or the old one may have forbidden it.
func (p Program) Change(from, to mesh.Chandef, widest int) []Setting {
	undo := []Setting{{"disable_ht40", "0"}, {"ht40", "0"}, {"vht_center_freq1", "0"}}
	if (Program{}).stumbles(from, 0) || to.Width >= 80 {
		undo = append(undo, Setting{"disable_vht", "0"})
	}
	return append(undo, p.width(to, widest)...)
}
