// Command soak runs the real agent's and controller's decisions through seeded histories of
// faults, on a virtual clock, and checks that no router is lost.
//
//	go run ./lab/soak -histories 10000     many new histories, and a summary
//	go run ./lab/soak -seed 1234           the story of one
//	go run ./lab/soak -without relaying    with a safeguard off, to see the checks fail
package main

import (
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"meshtune/internal/protocol/router"
)

var safeguards = map[string]router.Safeguard{"": 0, "rollback": router.Rollback, "relaying": router.Relaying, "searching": router.Searching}

// seeds is how many a run picks its first from. Two runs hardly ever share a history.
const seeds = 1e12

// gcPercent suits a heap that is tiny, and all but a little of it garbage.
const gcPercent = 800

func main() {
	histories := flag.Int("histories", 1000, "how many histories to run")
	first := flag.Uint64("first", 0, "the seed of the first; a new one by default")
	seed := flag.Uint64("seed", 0, "run only this history, and tell its story")
	without := flag.String("without", "", "switch a safeguard off: rollback, relaying or searching")
	flag.Parse()
	off, known := safeguards[*without]
	if !known || *histories < 1 {
		flag.Usage()
		os.Exit(2)
	}
	debug.SetGCPercent(gcPercent)
	var results []result
	if *seed != 0 {
		if results = []result{live(*seed, off, os.Stdout)}; results[0].failure != "" {
			fmt.Println(results[0])
		}
	} else {
		if *first == 0 {
			*first = 1 + rand.Uint64N(seeds)
		}
		fmt.Printf("Starting at seed %d; -first %[1]d runs the same histories again.\n", *first)
		results = liveAll(*first, *histories, off, os.Stdout)
	}
	if !summarise(results) {
		os.Exit(1)
	}
}

// liveAll runs histories on all cores, and names each that fails as soon as it does.
func liveAll(first uint64, count int, without router.Safeguard, failures io.Writer) []result {
	results := make([]result, count)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
				if results[i] = live(first+uint64(i), without, nil); results[i].failure != "" {
					fmt.Fprintln(failures, results[i])
				}
			}
		})
	}
	workers.Wait()
	return results
}

// summarise prints what the histories met and how they ended, and reports whether all ended well.
func summarise(results []result) bool {
	seen := map[string]int{}
	var settled []time.Duration
	routers, lost, failed := 0, 0, 0
	for _, r := range results {
		for kind, count := range r.seen {
			seen[kind] += count
		}
		routers, lost, settled = routers+r.routers, lost+r.lost, append(settled, r.settled.Round(time.Second))
	}
	for _, kind := range slices.Sorted(maps.Keys(seen)) {
		fmt.Printf("%8d  %s\n", seen[kind], kind)
	}
	for _, r := range results {
		if r.failure != "" {
			failed++
		}
	}
	slices.Sort(settled)
	fmt.Printf("From the last fault to the last retune: median %v, 99th percentile %v, longest %v.\n",
		settled[len(settled)/2], settled[len(settled)*99/100], settled[len(settled)-1])
	fmt.Printf("%d histories with %d routers: %d failed, %d routers lost.\n", len(results), routers, failed, lost)
	return failed == 0
}
