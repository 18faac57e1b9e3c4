// Bench measures the solver against its targets and prints one Markdown table. Run it with
// `make bench`, on a machine that is doing nothing else. A missed target is marked in the table.
// An invalid plan, a wrong count or a bound above a plan ends the run with an error.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

// A section measures one target.
type section struct {
	name string
	run  func(*bench) error
}

// City comes first because it reads the peak memory of the process.
var sections = []section{
	{"city", (*bench).city},
	{"second", (*bench).oneSecond},
	{"best", (*bench).tenSeconds},
	{"bound", (*bench).bound},
	{"town", (*bench).town},
	{"field", (*bench).field},
	{"paper", (*bench).paper},
	{"replan", (*bench).replan},
	{"gset", (*bench).gset},
	{"throughput", (*bench).throughput},
}

func main() {
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	b := &bench{ctx: context.Background(), out: os.Stdout}
	chosen := flag.String("sections", strings.Join(names, ","), "what to measure")
	flag.IntVar(&b.seeds, "seeds", 5, "runs for each median")
	flag.Float64Var(&b.scale, "scale", 1, "factor on all time limits")
	flag.StringVar(&b.shared, "shared", "../shared", "folder with field/ and bench/gset/")
	reference := flag.String("reference", "", "work out the rows of references.csv for this layout, or for all, instead")
	flag.Parse()

	var err error
	if *reference != "" {
		err = b.recompute(*reference)
	} else {
		err = b.run(strings.Split(*chosen, ","))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

type bench struct {
	ctx    context.Context
	out    io.Writer
	seeds  int
	scale  float64
	shared string
	missed int
}

func (b *bench) run(chosen []string) error {
	for _, name := range chosen {
		if !slices.ContainsFunc(sections, func(s section) bool { return s.name == name }) {
			return fmt.Errorf("there is no section %q; see -help", name)
		}
	}
	if b.seeds < 1 || !(b.scale > 0) {
		return errors.New("-seeds and -scale must be positive")
	}
	fmt.Fprintln(b.out, "| case | layout | radios | auto | novelty | tabu | against | figure | target | |")
	fmt.Fprintln(b.out, "|---|---|--:|--:|--:|--:|---|--:|--:|---|")
	for _, s := range sections {
		if !slices.Contains(chosen, s.name) {
			continue
		}
		if err := s.run(b); err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
	}
	fmt.Fprintf(b.out, "\nMissed: %d\n", b.missed)
	return nil
}

// A row is one figure beside its target.
type row struct {
	what, layout string
	radios       int
	// The conflicts of each algorithm, or 0 where it did not run.
	auto, novelty, tabu int
	against             string
	// The target is met if figure is at most limit. Both are printed with format.
	figure, limit float64
	format        string
}

const percent = "%+.2f%%"

// above returns by how many percent a count is above another.
func above(count, base int) float64 { return 100 * float64(count-base) / float64(base) }

func (b *bench) print(r row) {
	count := func(n int) string {
		if n == 0 {
			return ""
		}
		return fmt.Sprint(n)
	}
	verdict := "met"
	if !(r.figure <= r.limit) {
		verdict = "**missed**"
		b.missed++
	}
	cells := []string{
		r.what, r.layout, count(r.radios), count(r.auto), count(r.novelty), count(r.tabu), r.against,
		fmt.Sprintf(r.format, r.figure), "≤ " + fmt.Sprintf(r.format, r.limit), verdict,
	}
	fmt.Fprintln(b.out, "|", strings.Join(cells, " | "), "|")
}
