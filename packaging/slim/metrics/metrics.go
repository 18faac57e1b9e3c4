// Package metrics takes the place of github.com/hashicorp/go-metrics, in builds with packaging/release.work.
//
// That library discards memberlist's counts unless a program sets a sink, and meshtune sets none.
package metrics

import "time"

// A Label qualifies a count.
type Label struct{ Name, Value string }

// AddSampleWithLabels does nothing.
func AddSampleWithLabels([]string, float32, []Label) {}

// IncrCounterWithLabels does nothing.
func IncrCounterWithLabels([]string, float32, []Label) {}

// SetGaugeWithLabels does nothing.
func SetGaugeWithLabels([]string, float32, []Label) {}

// MeasureSinceWithLabels does nothing.
func MeasureSinceWithLabels([]string, time.Time, []Label) {}
