package store

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type state struct {
	Name    string `json:"name"`
	Channel int    `json:"channel"`
}

var saved = state{"<roof> & é", 44}

func TestSaveAndLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "state")
	if got, err := Load[state](path); got != nil || err != nil {
		t.Fatalf("with no file: %v, %v", got, err)
	}
	var files []os.FileInfo
	for range 2 {
		if err := Save(path, saved); err != nil {
			t.Fatal(err)
		}
		info, err := os.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, info)
	}
	if !os.SameFile(files[0], files[1]) {
		t.Error("the same state was written twice")
	}
	if got, err := Load[state](path); err != nil || *got != saved {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestDamagedFileIsSetAside(t *testing.T) {
	good, _ := Encode(saved)
	for want, data := range map[string][]byte{
		"not JSON":      good[:len(good)/2],
		"unexpected":    {},
		"checksum":      bytes.Replace(good, []byte(":44"), []byte(":40"), 1),
		"has version 2": bytes.Replace(good, []byte(`"version":1`), []byte(`"version":2`), 1),
	} {
		path := filepath.Join(t.TempDir(), "state")
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Load[state](path); got != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, %v; want %q", got, err, want)
		}
		if kept, err := os.ReadFile(path + ".damaged"); err != nil || !bytes.Equal(kept, data) {
			t.Errorf("%s: set aside %q, %v", want, kept, err)
		}
		if _, err := Load[state](path); err != nil {
			t.Errorf("%s: the next start fails too: %v", want, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	good, _ := Encode(saved)
	f.Add(good)
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := Decode[state](data); err == nil {
			data, _ = Encode(got)
			if again, err := Decode[state](data); err != nil || *again != *got {
				t.Errorf("%v comes back as %v, %v", got, again, err)
			}
		}
	})
}
