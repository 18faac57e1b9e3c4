// Package hardware opens a router's real radios, each through the driver that suits its owner.
package hardware

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"

	"meshtune/radio/nl80211"
	"meshtune/radio/supplicant"
	"meshtune/radio/uci"
)

// Config says which radios to use, and what may be done with them.
type Config struct {
	// Driver is "nl80211", "supplicant" or "uci". With "" or "auto", each interface gets the
	// driver of the program that owns it.
	Driver string
	MeshID string
	// Radios lists the radios to use. If it is empty, every mesh interface is used.
	Radios []Radio
	// Country, if not empty, is set as the regulatory domain.
	Country string
	// AllowRadar permits channels that need radar detection.
	AllowRadar bool
	// MoveAccessPoints permits retuning a radio that also serves an access point.
	MoveAccessPoints bool
	// MulticastRate, in Mbit/s, is for the interfaces that no other program runs.
	MulticastRate float64
	Log           *slog.Logger
}

// A Radio names one mesh interface.
type Radio struct {
	Interface string
	// Device, if not empty, is the hardware ID or path of the radio on which the interface is
	// created when it is absent.
	Device string
}

// ForDriver returns the driver's config, with the programs that may own an interface here.
func (c Config) ForDriver() (nl80211.Config, error) {
	driver := nl80211.Config{
		MeshID: c.MeshID, Country: c.Country, Log: c.Log,
		AllowRadar: c.AllowRadar, MoveAccessPoints: c.MoveAccessPoints,
		MulticastRate: c.MulticastRate, RuntimeDir: "/var/run/meshtune",
	}
	for _, r := range c.Radios {
		driver.Radios = append(driver.Radios, nl80211.Radio(r))
	}
	netifd, wpa := uci.New(c.MeshID, uci.System{}), supplicant.New(c.MeshID)
	switch auto := c.Driver == "" || c.Driver == "auto"; {
	// While netifd builds an interface it does not claim it yet, so nothing there is fair game.
	case c.Driver == "uci", auto && onOpenWrt():
		driver.Owners, driver.OwnedOnly = []nl80211.Owner{netifd}, true
	case c.Driver == "supplicant", auto:
		driver.Owners, driver.OwnedOnly = []nl80211.Owner{wpa}, !auto
	case c.Driver != "nl80211":
		return driver, fmt.Errorf("there is no driver %q: choose auto, nl80211, supplicant or uci", c.Driver)
	}
	return driver, nil
}

func onOpenWrt() bool {
	_, noConfig := os.Stat("/etc/config/wireless")
	_, noUbus := exec.LookPath("ubus")
	return noConfig == nil && noUbus == nil
}
