package wpa

import (
	"maps"
	"testing"

	"meshtune/mesh"
)

// block applies settings in order, and leaves out those that end at their defaults.
func block(lists ...[]Setting) map[string]string {
	fields := map[string]string{}
	for _, list := range lists {
		for _, s := range list {
			fields[s.Name] = s.Value
		}
	}
	maps.DeleteFunc(fields, func(name, value string) bool { return value == "0" && name != "max_oper_chwidth" })
	return fields
}

func TestAChangedBlockEqualsANewOne(t *testing.T) {
	channels := []mesh.Channel{6, 36, 38, 42, 46, 114, 159, 161, 165}
	for _, from := range channels {
		for _, to := range channels {
			got, want := block(Width(from), Program{}.Change(from.Chandef(), to.Chandef(), 80)), block(Width(to))
			if !maps.Equal(got, want) {
				t.Errorf("from %d to %d: got %v, want %v", from, to, got, want)
			}
		}
	}
}

func TestTheUsersChoiceAgainstVHTYieldsOnlyTo80MHz(t *testing.T) {
	for to, want := range map[mesh.Channel]string{40: "1", 38: "1", 42: ""} {
		if got := block([]Setting{{"disable_vht", "1"}}, Program{}.Change(mesh.Channel(36).Chandef(), to.Chandef(), 80))["disable_vht"]; got != want {
			t.Errorf("on %d, disable_vht is %q", to, got)
		}
	}
}

func TestVHTIsOffOnlyWhereItStopsTheMesh(t *testing.T) {
	for _, c := range []struct {
		release, widest int
		tuning, want    string
	}{
		{10, 80, "40/40", ""}, {10, 80, "48/40", "1"}, {11, 80, "48/40", ""}, {10, 80, "48/80", ""},
		{10, 40, "132", "1"}, {10, 80, "132", ""}, {10, 0, "132", "1"}, {10, 40, "6", ""},
	} {
		to, _ := mesh.ParseChandef(c.tuning)
		if got := block(Program{Release: c.release}.Change(mesh.Chandef{}, to, c.widest))["disable_vht"]; got != c.want {
			t.Errorf("%+v: disable_vht is %q", c, got)
		}
	}
}
