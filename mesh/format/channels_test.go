package format

import (
	"errors"
	"fmt"
	"testing"
)

func TestAFrequencyMayHaveGroupedDigits(t *testing.T) {
	for list, want := range map[string]string{
		"5,180": "[{36 0}]", "5 745": "[{149 0}]", "5\u202f180 MHz": "[{36 0}]", "2,412 GHz": "[{1 0}]", "2,437; 5,200/80": "[{6 0} {42 40}]",
		"5,149": "[{5 0} {149 0}]", "6 100": "[{6 0} {100 0}]",
	} {
		if got, err := parseTunings(list); err != nil || fmt.Sprint(got) != want {
			t.Errorf("%q is %v, %v; want %s", list, got, err, want)
		}
	}
	for _, list := range []string{"5,975", "6 015"} {
		if got, err := parseTunings(list); !errors.Is(err, errSixGHz) || len(got) != 1 {
			t.Errorf("%q is %v, %v", list, got, err)
		}
	}
}
