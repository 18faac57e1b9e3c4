// Command soak runs the real agent's and controller's decisions on a virtual clock, and checks that no
// router is lost: through seeded histories of faults, or through days in air that is never perfect.
//
//	go run ./lab/soak -histories 10000          many new histories, and a summary
//	go run ./lab/soak -seed 1234                the story of one
//	go run ./lab/soak -without relaying         with a safeguard off, to see the checks fail
//	go run ./lab/soak -steer 4m                 with an operator who steers the mesh at random
//	go run ./lab/soak -day mixed -histories 100 days, each of its own conditions
//	go run ./lab/soak -day lowband+fading -radios 2 -seed 13
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"meshtune/internal/protocol/wire"
)

var safeguards = map[string]wire.Safeguard{
	"": 0, "rollback": wire.Rollback, "relaying": wire.Relaying, "searching": wire.Searching,
	"band-memory": wire.BandMemory, "rate-limit": wire.RateLimit, "scan-budget": wire.ScanBudget, "fallback": wire.Fallback,
}

// seeds is how many a run picks its first from. Two runs hardly ever share a history.
const seeds = 1e12

// gcPercent suits a heap that is tiny, and all but a little of it garbage.
const gcPercent = 1600

// A life runs the history or the day that a seed stands for, and tells its story if there is a writer.
type life func(seed uint64, without wire.Safeguard, story io.Writer) result

func main() {
	var weather climate
	histories := flag.Int("histories", 1000, "how many histories or days to run")
	first := flag.Uint64("first", 0, "the seed of the first; a new one by default")
	seed := flag.Uint64("seed", 0, "run only this one, and tell its story")
	without := flag.String("without", "", "switch a safeguard off:"+strings.Join(slices.Sorted(maps.Keys(safeguards)), " "))
	flag.StringVar(&weather.conditions, "day", "", conditionsHelp())
	flag.IntVar(&weather.routers, "routers", 20, "with -day: how many routers")
	flag.IntVar(&weather.radios, "radios", 0, "with -day: the radios of each; 2 or 3 by default")
	hours := flag.Float64("hours", 24, "with -day: its length")
	flag.Parse()
	weather.length = time.Duration(*hours * float64(time.Hour))
	off, known := safeguards[*without]
	if !known || *histories < 1 || weather.routers < 3 || weather.radios < 0 || weather.radios > wire.MaxRadios || weather.length <= 0 {
		flag.Usage()
		os.Exit(2)
	}
	run := life(live)
	if weather.conditions != "" {
		if err := weather.check(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
		run = weather.liveDay
	}
	debug.SetGCPercent(gcPercent)
	var results []result
	if *seed != 0 {
		if results = []result{run(*seed, off, os.Stdout)}; results[0].failure != "" {
			fmt.Println(results[0])
		}
	} else {
		if *first == 0 {
			*first = 1 + rand.Uint64N(seeds)
		}
		fmt.Printf("Starting at seed %d; -first %[1]d runs the same again.\n", *first)
		results = run.all(*first, *histories, off, os.Stdout)
	}
	if !summarise(results, weather.conditions != "") {
		os.Exit(1)
	}
}

func conditionsHelp() string {
	help := "live days in these conditions, joined by +; with " + mixed + " each day draws its own"
	for _, c := range conditions {
		help += fmt.Sprintf("\n  %-10s %s", c.name, c.help)
	}
	return help
}

// all runs lives on all cores, and names each that fails as soon as it does.
func (run life) all(first uint64, count int, without wire.Safeguard, failures io.Writer) []result {
	results := make([]result, count)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
				if results[i] = run(first+uint64(i), without, nil); results[i].failure != "" {
					fmt.Fprintln(failures, results[i])
				}
			}
		})
	}
	workers.Wait()
	return results
}

// summarise prints what the histories or days met and how they ended, and reports whether all ended well.
func summarise(results []result, days bool) bool {
	seen := map[string]int{}
	routers, lost, failed := 0, 0, 0
	for _, r := range results {
		for kind, count := range r.seen {
			seen[kind] += count
		}
		if routers, lost = routers+r.routers, lost+r.lost; r.failure != "" {
			failed++
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(seen)) {
		fmt.Printf("%8d  %s\n", seen[kind], kind)
	}
	if days {
		spread("The longest that a router was cut off", results, func(r result) time.Duration { return r.day.longestCut })
		spread("Rollouts", results, func(r result) int { return r.day.rollouts })
		spread("Those that mended nothing", results, func(r result) int { return r.day.idle })
		spread("Writes to a router's flash", results, func(r result) int { return r.day.writes })
		spread("Millionths of a well mesh's time that a radio scanned", results, func(r result) int { return int(1e6 * r.day.offAir) })
		fmt.Printf("%d days with %d routers: %d failed, %d by cutting a router off.\n", len(results), routers, failed, lost)
	} else {
		spread("From the last fault to the last retune", results, func(r result) time.Duration { return r.settled.Round(time.Second) })
		fmt.Printf("%d histories with %d routers: %d failed, %d routers lost.\n", len(results), routers, failed, lost)
	}
	return failed == 0
}

func spread[T int | time.Duration](what string, results []result, of func(result) T) {
	sorted := slices.SortedFunc(slices.Values(results), func(a, b result) int { return cmp.Compare(of(a), of(b)) })
	worst := sorted[len(sorted)-1]
	fmt.Printf("%s: median %v, 99th percentile %v, most %v (seed %d).\n", what, of(sorted[len(sorted)/2]), of(sorted[len(sorted)*99/100]), of(worst), worst.seed)
}
