package testenv

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A Guide has the commands of a page of the docs, by the headings that they stand under.
type Guide struct {
	tb     testing.TB
	blocks map[string][]string
}

// ReadGuide reads the blocks of shell commands in a Markdown file.
func ReadGuide(tb testing.TB, path string) Guide {
	tb.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	g := Guide{tb, map[string][]string{}}
	for section := range strings.SplitSeq(string(text), "\n## ") {
		heading, _, _ := strings.Cut(section, "\n")
		for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(section, -1) {
			g.blocks[heading] = append(g.blocks[heading], block[1])
		}
	}
	return g
}

// Blocks returns the blocks under a heading, of which there must be some.
func (g Guide) Blocks(heading string) []string {
	g.tb.Helper()
	if len(g.blocks[heading]) == 0 {
		g.tb.Fatalf("the guide has no commands under %q", heading)
	}
	return slices.Clone(g.blocks[heading])
}

// Take returns the commands under a heading, and ticks them off.
func (g Guide) Take(heading string) string {
	g.tb.Helper()
	defer delete(g.blocks, heading)
	return strings.Join(g.Blocks(heading), "")
}

// Left returns the headings that are not ticked off.
func (g Guide) Left() []string { return slices.Sorted(maps.Keys(g.blocks)) }
