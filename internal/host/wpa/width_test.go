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
	channels := []mesh.Channel{6, 36, 38, 42, 159, 161, 165}
	for _, from := range channels {
		for _, to := range channels {
			got, want := block(Width(from), ChangeWidth(from.Primary().Frequency(), to)), block(Width(to))
			if !maps.Equal(got, want) {
				t.Errorf("from %d to %d: got %v, want %v", from, to, got, want)
			}
		}
	}
}

func TestTheUsersChoiceAgainstVHTYieldsOnlyTo80MHz(t *testing.T) {
	for to, want := range map[mesh.Channel]string{40: "1", 38: "1", 42: ""} {
		if got := block([]Setting{{"disable_vht", "1"}}, ChangeWidth(5180, to))["disable_vht"]; got != want {
			t.Errorf("on %d, disable_vht is %q", to, got)
		}
	}
}
