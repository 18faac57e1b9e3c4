// Package nl80211 drives the mesh radios of a Linux router through the kernel's Wi-Fi interface.
//
// It reads, scans and blocks peers on every radio. It retunes a radio itself, by leaving the mesh
// and joining it again, only if no other program runs that radio: such a join is never encrypted.
// Otherwise it asks the radio's [Owner], and checks the result in the kernel.
package nl80211

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"meshtune/mesh"
)

// Config says which radios to drive, and what may be done with them.
type Config struct {
	MeshID string
	// Radios lists the radios to use. If it is empty, every mesh interface is used.
	Radios []Radio
	// Owners are the programs that may be running interfaces. The first claim counts.
	Owners []Owner
	// OwnedOnly forbids tuning an interface that no owner claims.
	OwnedOnly bool
	// Country, if not empty, is set as the regulatory domain.
	Country string
	// AllowRadar permits channels that need radar detection, where an owner does the detecting.
	AllowRadar bool
	// MoveAccessPoints permits retuning a radio that also serves an access point, where an owner
	// can move both.
	MoveAccessPoints bool
	// MulticastRate, in Mbit/s, is for the interfaces that have no owner. The kernel does not tell
	// it, so without this their first move takes them to the lowest basic rate.
	MulticastRate float64
	// RuntimeDir, if not empty, keeps what the driver has learned of each radio for its next start.
	// It should be in RAM, and be emptied by a boot.
	RuntimeDir string
	// Log may be nil.
	Log *slog.Logger
}

// A Radio names one mesh interface.
type Radio struct {
	Interface string
	// Device, if not empty, is the radio's ID, its path in sysfs or its address. The interface
	// is created there if the radio has no mesh interface.
	Device string
}

// An Owner is a program that runs mesh interfaces, and through which they must be retuned.
// Its methods may be called from several goroutines.
type Owner interface {
	// Claims lists the mesh interfaces that the program runs or is about to run. It is given
	// the names of all Wi-Fi interfaces that exist, and may claim absent ones too.
	Claims(ctx context.Context, interfaces []string) ([]Claim, error)
	// Tune starts moving an interface to a channel, without writing to flash. It need not wait.
	Tune(ctx context.Context, iface string, channel mesh.Channel) error
	// Commit makes the interfaces' present channels those that they have after a boot.
	Commit(ctx context.Context, channels map[string]mesh.Channel) error
}

// A Holder is an [Owner] whose config other people change too.
type Holder interface {
	// Hold returns the [radio.Status.Held] of the owner's interfaces. It is asked every few
	// seconds, so it must be cheap.
	Hold() string
}

// A Resumer is an [Owner] that tunes in several steps, between which the program may be killed.
type Resumer interface {
	// Resume finishes what an earlier run left half done. [Open] calls it, and [Inspect] does not.
	Resume(ctx context.Context) error
}

// A Claim says that an interface belongs to an [Owner].
type Claim struct {
	// Interface is empty if the interface is down and the owner cannot tell its name. The Problem
	// then goes to each absent interface that has no claim of its own.
	Interface string
	// Owner names the program, for people.
	Owner string
	// Problem, if not empty, says why the owner cannot tune the interface, and how to mend that.
	Problem string
	// WholeRadio says that the owner moves the radio's other interfaces along.
	WholeRadio bool
	// Encrypted says that the mesh must be encrypted.
	Encrypted bool
}

func (c Config) validate() error {
	if len(c.MeshID) < 1 || len(c.MeshID) > 32 {
		return fmt.Errorf("the mesh ID must have 1 to 32 bytes, and %q has %d", c.MeshID, len(c.MeshID))
	}
	if c.Country != "" && (len(c.Country) != 2 || strings.Trim(c.Country, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "") {
		return fmt.Errorf("the country must be two letters such as DE or US, not %q", c.Country)
	}
	if !slices.Contains([]float64{0, 1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48, 54}, c.MulticastRate) {
		return fmt.Errorf("the multicast rate must be 1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48 or 54 Mbit/s, not %v", c.MulticastRate)
	}
	seen := map[string]bool{}
	for _, r := range c.Radios {
		switch {
		case r.Interface == "":
			return errors.New("a radio has no interface name")
		case len(r.Interface) > 15 || strings.ContainsAny(r.Interface, "/:% \t\n"):
			return fmt.Errorf("%q cannot be the name of an interface", r.Interface)
		case seen[r.Interface]:
			return fmt.Errorf("the interface %s is listed twice", r.Interface)
		}
		seen[r.Interface] = true
	}
	return nil
}
