package law

import (
	"strings"
	"testing"
	"time"

	"meshtune/mesh"
)

func of(t *testing.T, country string, outdoor bool) Law {
	t.Helper()
	l, err := Of(country, outdoor)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestDefaults(t *testing.T) {
	for _, c := range []struct {
		country string
		outdoor bool
		want    string
	}{
		{"", true, "36-48,149-165"},
		{"de", false, "36-64,100-116,132-140"},
		{"DE", true, "100-116,132-140"},
		{"US", true, "36-64,100-144,149-165"},
		{"JP", false, "36-64,100-144"},
		{"jp", true, "100-144"},
		{"IL", true, "149-165"}, // weak, but there are no others
		{"RU", true, "1,6,11"},
		{"ID", true, ""},
	} {
		if got := mesh.FormatChannels(of(t, c.country, c.outdoor).Defaults()); got != c.want {
			t.Errorf("%s, outdoor %t: got %s, want %s", c.country, c.outdoor, got, c.want)
		}
	}
}

func TestPermits(t *testing.T) {
	for country, permits := range map[string][]mesh.Permit{
		"DE": {
			{Channel: 13, Power: 20, Width: 40},
			{Channel: 36, Power: 23.01, Width: 160, Indoor: true},
			{Channel: 50, Power: 20, Width: 160, Indoor: true, Check: time.Minute},
			{Channel: 116, Power: 26.98, Width: 160, Check: time.Minute},
			{Channel: 122, Power: 26.98, Width: 160, Check: 10 * time.Minute},
			{Channel: 144, Power: 13.97, Width: 80, Check: time.Minute}, // it lies under two rules
			{Channel: 149, Power: 13.97, Width: 80},
		},
		"US": {{Channel: 124, Power: 24, Width: 160, Check: time.Minute}, {Channel: 165, Power: 30, Width: 20}},
	} {
		for _, want := range permits {
			if got, _ := of(t, country, false).Permit(want.Channel); got != want {
				t.Errorf("%s: got %+v, want %+v", country, got, want)
			}
		}
	}
}

func TestForbids(t *testing.T) {
	for _, c := range []struct {
		country string
		channel mesh.Channel
		want    string
	}{
		{"DE", 42, "for indoors only in DE"},
		{"DE", 106, ""},
		{"JP", 42, "for indoors only in JP"},
		{"JP", 149, "not allowed in JP"},
		{"JP", 14, "not allowed in JP"},  // it has no OFDM
		{"US", 169, "not allowed in US"}, // radios may only listen
		{"US", 12, "not allowed in US"},
		{"KP", 38, "wider than KP allows there"},
		{"", 14, ""},
	} {
		if got := of(t, c.country, true).Forbids(c.channel); got != c.want {
			t.Errorf("%d in %s: got %q, want %q", c.channel, c.country, got, c.want)
		}
	}
	for _, country := range []string{"UK", "00", "E", "DE DK"} {
		if _, err := Of(country, false); err == nil || !strings.Contains(err.Error(), "ISO code") {
			t.Errorf("%s: got %v", country, err)
		}
	}
}
