// Package wpa knows the settings that hold a mesh of wpa_supplicant to one channel. Left alone, it
// takes the widest that it can, and may put the beacons on another channel than it was given.
package wpa

import "meshtune/mesh"

// A Setting is a field of a network block.
type Setting struct{ Name, Value string }

// beyondVHT is the frequency of channel 165, which lies in no 80 MHz block.
// wpa_supplicant 2.10 cannot start a mesh there unless VHT is off.
const beyondVHT = 5825

// Width returns the settings that a new network block needs beside the channel's frequency.
func Width(c mesh.Channel) []Setting {
	switch c.Width() {
	case 80:
		return []Setting{{"ht40", "1"}, {"max_oper_chwidth", "1"}}
	case 40:
		return []Setting{{"ht40", "1"}, {"max_oper_chwidth", "0"}}
	}
	narrow := []Setting{{"disable_ht40", "1"}, {"max_oper_chwidth", "0"}}
	if c.Frequency() >= beyondVHT {
		return append(narrow, Setting{"disable_vht", "1"})
	}
	return narrow
}

// ChangeWidth is [Width] for a block that was set up for a frequency, in MHz. Its settings apply
// in order. Where the user has switched VHT off, it stays off unless the channel needs it.
func ChangeWidth(from int, to mesh.Channel) []Setting {
	undo := []Setting{{"disable_ht40", "0"}, {"ht40", "0"}, {"vht_center_freq1", "0"}}
	if from >= beyondVHT || to.Width() == 80 {
		undo = append(undo, Setting{"disable_vht", "0"})
	}
	return append(undo, Width(to)...)
}
