package daemon

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/protocol/control"
	"meshtune/mesh"
)

func TestASiteFileThatWasCutOffMovesNoRouter(t *testing.T) {
	r := &reloader{site: filepath.Join(t.TempDir(), "site.csv"), log: slog.New(slog.DiscardHandler)}
	for _, step := range []struct {
		lastRow string
		y       float64
	}{{"b,5,120\n", 120}, {"b,5,12", 0}, {"b,5,1", 0}, {"b,5,120", 120}, {"b,5,12\n", 12}} {
		if err := os.WriteFile(r.site, []byte("id,x,y\na,0,0\n"+step.lastRow), 0o600); err != nil {
			t.Fatal(err)
		}
		var settings control.Settings
		err := r.readSite(&settings)
		positions := settings.Positions
		if cut := err != nil && strings.Contains(err.Error(), "cut off"); cut != (step.y == 0) || positions["b"].Y != step.y {
			t.Errorf("%q: %v, %v", step.lastRow, positions, err)
		}
	}
}

func TestASiteFileGivesCablesByIDAndByName(t *testing.T) {
	r, settings := &reloader{site: filepath.Join(t.TempDir(), "site.csv"), log: slog.New(slog.DiscardHandler)}, control.Settings{}
	if err := os.WriteFile(r.site, []byte("id,name,x,y,cables\n1,barn,0,0,mill\n2,mill,900,0,\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := r.readSite(&settings); err != nil || !slices.Equal(settings.Cables, []mesh.Link{{Source: "1", Target: "2"}, {Source: "barn", Target: "mill"}}) {
		t.Errorf("got %v, %v", settings.Cables, err)
	}
}
