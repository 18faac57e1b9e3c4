package format

import (
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestCodePagesAreTheStandardOnes(t *testing.T) {
	for standard, page := range map[*charmap.Charmap]codePage{charmap.Windows1252: windows1252, charmap.ISO8859_15: latin9} {
		for b := range 256 {
			if got, want := page.decode(byte(b)), standard.DecodeByte(byte(b)); got != want {
				t.Errorf("%s: %#x is %q, want %q", standard, b, got, want)
			}
		}
	}
}
