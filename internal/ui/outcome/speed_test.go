package outcome

import "testing"

func TestGainNeverFlatters(t *testing.T) {
	for planned, want := range map[float64]string{100: "the same", 100.9: "the same", 110: "10% more", 149.9: "49% more", 269: "2.6 times as much", 99.5: "1% less"} {
		if got := Gain(planned, 100); got != want {
			t.Errorf("%g against 100 is %q, want %q", planned, got, want)
		}
	}
}
