package main

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/law"
)

func installed(t *testing.T) []byte {
	t.Helper()
	data, err := os.ReadFile("/lib/firmware/regulatory.db")
	if err != nil {
		t.Skipf("wireless-regdb is not installed: %v", err)
	}
	return data
}

func TestTheTableSaysWhatTheDatabaseDoes(t *testing.T) {
	data := installed(t)
	domains, err := parse(data)
	if err != nil || len(domains) < 150 {
		t.Fatalf("%d countries: %v", len(domains), err)
	}
	var differ []string
	for _, country := range slices.Sorted(maps.Keys(domains)) {
		want := domains[country].permits()
		for i, p := range want {
			want[i].Indoor = p.Indoor || law.AlsoIndoor(country, p.Channel)
		}
		if l, err := law.Of(country, false); err != nil || !slices.Equal(l.Permits, want) {
			differ = append(differ, country)
		}
	}
	table, err := os.ReadFile("../../internal/law/table.go")
	switch {
	case err != nil:
		t.Fatal(err)
	case differ == nil:
	case strings.Contains(string(table), fingerprint(data)):
		t.Errorf("the table is wrong for %v", differ)
	default:
		t.Skipf("the installed database is not release %s, and differs for %v; if it is newer, see lab/regdb", law.Release, differ)
	}
}

func TestDamagedDatabasesAreRefused(t *testing.T) {
	data := installed(t)
	for want, damaged := range map[string][]byte{"cut off": data[:len(data)/2], "no regulatory.db": data[4:]} {
		if _, err := generate(damaged, law.Release); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
