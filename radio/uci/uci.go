// Package uci retunes the mesh interfaces of OpenWrt, where netifd builds them from the config
// in /etc/config/wireless.
//
// A new channel is staged in RAM, so that a power cut undoes it, until it is committed. Changes
// that somebody else has staged are neither committed nor reverted, and netifd does not get to
// see them. A mesh radio's band, channel, htmode and scan_list count as ours once netifd runs them.
package uci

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"meshtune/radio/nl80211"
)

// A System is the OpenWrt to talk to. The zero System is this router.
type System struct {
	// Config is the path of the wireless config. It must have no dot in it.
	Config string
	// Run runs uci, ubus or wpa_supplicant and returns its standard output.
	Run func(ctx context.Context, program string, args ...string) (string, error)
	// Root is the directory that stands for /. It must have no dot in it either.
	Root string
}

type owner struct {
	System
	meshID string
	// hold is the last answer of Hold.
	hold atomic.Value
	// limits has what Refuses needs to know of each mesh interface.
	limits sync.Map

	// mu guards the rest. It is held through each change, so that nobody sees half of one.
	mu sync.Mutex
	// names gives the interface of each wifi-iface section. netifd tells it only while it is up.
	names map[string]string
	// devices gives the wifi-device section of each mesh interface.
	devices map[string]string
	// running has the options that netifd last read, for each wifi-device.
	running map[string]options
	// spared says until when a device is not restarted on the channel that it has.
	spared map[string]time.Time
}

// New returns the owner of the mesh interfaces in a system's wireless config.
func New(meshID string, system System) nl80211.Owner {
	system.Config = cmp.Or(system.Config, filepath.Join(system.Root, "/etc/config/wireless"))
	if system.Run == nil {
		system.Run = run
	}
	return &owner{
		System: system, meshID: meshID,
		names: map[string]string{}, devices: map[string]string{}, running: map[string]options{}, spared: map[string]time.Time{},
	}
}

func run(ctx context.Context, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	command := exec.CommandContext(ctx, program, args...)
	// A script's children may hold its output open long after it has ended.
	command.WaitDelay = time.Second
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		// Standard output stays out of the error, since it can hold the Wi-Fi keys.
		reason, _, _ := strings.Cut(strings.TrimSpace(stderr.String()), "\n")
		return "", fmt.Errorf("%s %s: %s", program, strings.Join(args, " "), cmp.Or(reason, err.Error()))
	}
	return string(output), nil
}

// path returns where one of the router's files is.
func (o *owner) path(name string) string { return filepath.Join(o.Root, name) }
