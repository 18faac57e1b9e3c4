package page

import (
	"testing"

	"meshtune/internal/ui/api"
)

func TestALiveScoreHasNoGainWhileItIsOutdated(t *testing.T) {
	status := &api.Status{Plan: 1, Score: api.Score{Conflicts: 25, HomeChannelConflicts: 100}, Words: api.Words{Plan: "the controller's words"}}
	if got := (View{}).Following(status).Score; got.Figure != "75%" {
		t.Errorf("got %+v", got)
	}
	status.Outdated = true
	if got := (View{}).Following(status).Score; got.Figure != "" || len(got.Bars) > 0 || got.Words != "plan "+status.Words.Plan {
		t.Errorf("got %+v", got)
	}
}
