package kernel

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"meshtune/internal/ui/api"
)

// The routers of the idle mesh stand in rows. Each is in range of the eight around it.
const (
	gridNames = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWX"
	gridWidth = 10
	gridLinks = 157
)

// idleTime is long enough for two of the collections that Go forces on an idle heap.
const idleTime = 5 * time.Minute

// BenchmarkIdle plans a mesh of 50 routers, leaves it alone, and reports what its agents use.
func BenchmarkIdle(b *testing.B) {
	guest(b)
	var squares []string
	for i := range len(gridNames) - gridWidth {
		if i%gridWidth < gridWidth-1 {
			squares = append(squares, gridNames[i:i+2]+gridNames[i+gridWidth:][:2])
		}
	}
	l := newLab(b, layout{crowds: strings.Join(squares, " "), radios: 3, hello: "4"})
	configure(b, l.controllerConfig(), "settle", `"30s"`)
	l.automate()
	l.powerOn(gridNames)
	l.startController()
	plan := l.await(gridIsPlanned).Plan
	time.Sleep(time.Minute) // the agents block peerings, and the routes follow

	var megabytes, private, percent, writes []float64
	for b.Loop() {
		began := time.Now()
		var finish []func()
		for _, r := range l.routers {
			agent, written := r.agent(), countWrites(b, filepath.Dir(r.config))
			before := agent.processorTime(b)
			finish = append(finish, func() {
				megabytes = append(megabytes, agent.memory(b, "VmRSS"))
				private = append(private, agent.memory(b, "RssAnon"))
				percent = append(percent, 100*(agent.processorTime(b)-before).Seconds()/time.Since(began).Seconds())
				read(b, r.config) // so that there is an event to read
				writes = append(writes, float64(written()))
			})
		}
		time.Sleep(idleTime)
		for _, f := range finish {
			f()
		}
	}
	if now := l.await(gridIsPlanned).Plan; now != plan {
		b.Errorf("the mesh was not idle: it went from plan %d to %d", plan, now)
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nEACH AGENT\tMEDIAN\tWORST\tBUDGET")
	row := func(what string, values []float64, budget string) {
		slices.Sort(values)
		fmt.Fprintf(table, "%s\t%.2f\t%.2f\t%s\n", what, values[len(values)/2], slices.Max(values), budget)
	}
	row("resident MB", megabytes, "14")
	row("of that, not the program's file", private, "")
	row("% of a core", percent, "0.5")
	row("files written", writes, "0")
	check(b, table.Flush())
	b.ReportMetric(0, "ns/op")
}

func gridIsPlanned(s *api.Status) error {
	planned := linksIn(s, func(link api.Link) bool { return link.Up && link.Channel != 0 })
	if len(planned) != gridLinks || !s.Healthy || s.State != api.StateIdle {
		return fmt.Errorf("%d of %d links are planned and up", len(planned), gridLinks)
	}
	return nil
}

// memory returns a line of the process's status in MB.
func (p *process) memory(t testing.TB, key string) float64 {
	status := read(t, fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	kibibytes, err := strconv.ParseFloat(regexp.MustCompile(key + `:\s*(\d+)`).FindStringSubmatch(status)[1], 64)
	check(t, err)
	return kibibytes * 1024 / 1e6
}

// processorTime adds up the scheduler's account of each thread, which is finer than the ticks in stat.
func (p *process) processorTime(t testing.TB) (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.command.Process.Pid))
	check(t, err)
	for _, thread := range threads {
		var nanoseconds int64
		_, err := fmt.Sscan(read(t, thread), &nanoseconds)
		check(t, err)
		total += time.Duration(nanoseconds)
	}
	if total == 0 {
		t.Fatal("the kernel has no account of the process's time")
	}
	return total
}
