package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// Law says whose rules the radios obey.
type Law struct {
	// Country is in capitals once the config is read, or empty.
	Country string `toml:"country"`
	// Outdoor is nil if nobody has said where the routers stand.
	Outdoor *bool `toml:"outdoor"`
}

func (l *Law) finish() error {
	l.Country = strings.ToUpper(l.Country)
	return CheckCountry(l.Country)
}

// merge adds what [plan] says of the law.
func (l *Law) merge(plan Law) error {
	if err := plan.finish(); err != nil {
		return err
	}
	switch {
	case l.Country != "" && plan.Country != "" && l.Country != plan.Country:
		return errors.New("country and plan.country differ; keep one of them")
	case l.Outdoor != nil && plan.Outdoor != nil && *l.Outdoor != *plan.Outdoor:
		return errors.New("outdoor and plan.outdoor differ; keep one of them")
	}
	l.Country, l.Outdoor = cmp.Or(l.Country, plan.Country), cmp.Or(l.Outdoor, plan.Outdoor)
	return nil
}

// CheckCountry says what is wrong with a country code, which may be empty.
func CheckCountry(code string) error {
	if code != "" && (len(code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "") {
		return fmt.Errorf("country %q is not a code of two letters, such as DE or US", code)
	}
	return nil
}
