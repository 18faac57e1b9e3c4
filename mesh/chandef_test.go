package mesh_test

import (
	"strings"
	"testing"

	"meshtune/mesh"
)

func TestChandefsAsRoutersWriteThem(t *testing.T) {
	for _, c := range []struct {
		text, printed            string
		centre, channel, aligned mesh.Channel
	}{
		{"36", "36", 36, 36, 36},
		{"36/20", "36", 36, 36, 36},
		{"36/80", "36/80", 42, 42, 42},
		{"42", "36/80", 42, 42, 42},
		{"42/80", "36/80", 42, 42, 42},
		{" 48 / 40 ", "48/40", 46, 46, 48},
		{"44/80", "44/80", 42, 42, 46},
		{"36/160", "36/160", 50, 50, 50},
		{"52/160", "52/160", 50, 50, 58},
		{"128/160", "128/160", 114, 114, 128},
		{"1/40", "1/40", 3, 1, 1},
		{"6/40-", "6/40-", 4, 6, 6},
		{"11/40", "11/40", 9, 11, 11},
		{"9/40+", "9/40+", 11, 9, 9},
	} {
		d, err := mesh.ParseChandef(c.text)
		if err != nil || d.String() != c.printed || d.Centre != c.centre || d.Channel() != c.channel || d.Aligned() != c.aligned {
			t.Errorf("%q: %v with centre %d, channel %d, aligned %d (%v); want %+v", c.text, d, d.Centre, d.Channel(), d.Aligned(), err, c)
		}
	}
}

func TestChandefsThatDoNotExist(t *testing.T) {
	for text, want := range map[string]string{
		"36/30": "no width", "36/": "no width", "37/80": "not a Wi-Fi channel", "132/160": "none of 160 MHz",
		"6/80": "none of 80 MHz", "36/40-": "none of 40 MHz", "1/40-": "none of 40 MHz", "42/40": "none of 40 MHz",
	} {
		if d, err := mesh.ParseChandef(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, %v; want an error with %q", text, d, err, want)
		}
	}
}
