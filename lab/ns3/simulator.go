package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"meshtune/internal/host/atomicfile"
)

// The program's parts.
var (
	//go:embed program/input.h
	inputSource string
	//go:embed program/paper.h
	paperSource string
	//go:embed program/routers.h
	routersSource string
	//go:embed program/main.cc
	mainSource string

	source = inputSource + paperSource + routersSource + mainSource
)

// versionHeader changes with ns-3, after which the program must be built and run anew.
const versionHeader = "/usr/include/ns3/version-defines.h"

// A simulator is the compiled ns-3 program. It keeps each finished run beside it, under the hash
// of its input, so that an experiment resumes where it was stopped.
type simulator struct{ dir string }

// newSimulator compiles the program into a directory of cache, unless it is there.
func newSimulator(ctx context.Context, cache string) (*simulator, error) {
	version, err := os.ReadFile(versionHeader)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s := &simulator{filepath.Join(cache, digest(source+string(version)))}
	if _, err := os.Stat(s.program()); err == nil {
		return s, nil
	}
	if err := os.MkdirAll(s.dir, 0o755); err != nil {
		return nil, err
	}
	unfinished := fmt.Sprint(s.program(), ".", os.Getpid())
	compile := exec.CommandContext(ctx, "g++", "-std=c++17", "-O1", "-o", unfinished, "-x", "c++", "-",
		"-lns3-wifi", "-lns3-spectrum", "-lns3-propagation", "-lns3-mobility", "-lns3-network", "-lns3-core")
	if _, err := pipe(compile, source); err != nil {
		return nil, fmt.Errorf("compile the simulation, which needs g++ and libns3-dev (make deps): %w", err)
	}
	return s, os.Rename(unfinished, s.program())
}

func (s *simulator) program() string { return filepath.Join(s.dir, "air") }

func digest(text string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(text))) }

func pipe(command *exec.Cmd, input string) ([]byte, error) {
	var complaint bytes.Buffer
	command.Stdin, command.Stderr = strings.NewReader(input), &complaint
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, bytes.TrimSpace(complaint.Bytes()))
	}
	return output, nil
}

// recall gives parse the saved output for an input, or else what simulate makes of it.
func (s *simulator) recall(input string, simulate func() ([]byte, error), parse func(output []byte) error) error {
	saved := filepath.Join(s.dir, digest(input))
	if output, err := os.ReadFile(saved); err == nil && parse(output) == nil {
		return nil
	}
	output, err := simulate()
	if err != nil {
		return err
	}
	if err := parse(output); err != nil {
		return fmt.Errorf("ns-3: %w", err)
	}
	return atomicfile.Write(saved, output, 0o644)
}

func (s *simulator) simulate(ctx context.Context, input string) ([]byte, error) {
	output, err := pipe(exec.CommandContext(ctx, s.program()), input)
	if ctx.Err() != nil {
		return nil, errors.New("interrupted; the finished runs are kept")
	} else if err != nil {
		return nil, fmt.Errorf("ns-3: %w", err)
	}
	return output, nil
}

// run simulates a scenario, or recalls its result.
func (s *simulator) run(ctx context.Context, sc *scenario) (d deliveries, err error) {
	input := sc.String()
	err = s.recall(input, func() ([]byte, error) { return s.simulate(ctx, input) }, func(output []byte) (err error) {
		d, err = sc.parse(output)
		return err
	})
	return d, err
}

// parse reads the program's output, drops the warm-up and adds up the flows of each user.
func (s *scenario) parse(output []byte) (deliveries, error) {
	counts := strings.Fields(string(output))
	if want := (s.seconds + 1) * len(s.flows); len(counts) != want {
		return nil, fmt.Errorf("got %d counts, not %d", len(counts), want)
	}
	d := make(deliveries, s.seconds)
	for second := range d {
		counts = counts[len(s.flows):]
		d[second] = make([]int, s.users)
		for i, f := range s.flows {
			packets, err := strconv.Atoi(counts[i])
			if err != nil {
				return nil, err
			}
			d[second][f.user] += packets
		}
	}
	return d, nil
}
