package main

import (
	"net/http"
	"strings"
	"testing"

	"meshtune/internal/host/keys"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
)

func TestFindingABadLinkAndSteering(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for two rollouts")
	}
	t.Parallel()
	o := operateDemo(t)
	o.match(o.run(true, "freeze a"), `^\\x1b\[2Jbarn is frozen`)
	o.match(o.run(true, "pin c d"), `^the link between c and d is pinned to channel \d+$`)
	o.match(o.run(false, "mark c d optional"), `unpin it first`)
	o.match(o.run(true, "mark c d essential"), `is essential`)
	o.match(o.run(true, "status"), `^Steering +\\x1b\[2Jbarn is frozen\nSteering +c–d is essential and pinned to \d+$`)
	o.match(o.run(true, "router c"), `^Way out +the mesh has no gateway`, `^mesh\d +\d+ +it has a link that is pinned here; .*it links to d$`, `^c–d .* good, essential, pinned to \d+$`)
	o.match(o.run(false, "router ../status"), `no router has the ID or name "../status"`)
	o.match(o.run(true, "thaw a"), `^plans may move`)
	o.match(o.run(true, "unpin d c"), `^plans may choose`)

	testenv.Await(t, "the controller has planned", func() bool { return strings.Contains(o.run(true, "status"), "idle") })
	o.match(o.run(true, "restore --dry-run"), `^Plan \d: it undoes all plans; `)
	o.match(o.run(true, "dismiss"), `^plan \d is dismissed$`)
	o.plan("restore", api.ResultConfirmed, 3)
	o.match(o.run(true, "status"), `since the restore`, `^b .* 36 40 44\nc .* 36 40 44\nd .* 36 40 44$`)

	token, err := keys.ReadToken(o.token)
	if err != nil {
		t.Fatal(err)
	}
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+o.address+api.RouteDemoLoss, strings.NewReader(`{"node": "b", "peer": "d", "loss": 0.5}`))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	testenv.Await(t, "the status points to the links, which begin with the lossy one", func() bool {
		return strings.Contains(o.run(true, "status"), "`meshtune links` lists") && strings.Contains(strings.Split(o.run(true, "links"), "\n")[1], "b–d ")
	})
}

func TestLinksArePlottedByTheHour(t *testing.T) {
	row := api.LinkRow{Words: api.LinkWords{Name: "\x1b[2J"}, Day: api.Day{LossPercent: []int16{75, 0, 100, 35, 0, 0, 0, 12}}}
	o := standIn(t, http.StatusOK, map[string]any{api.RouteLinkTable: []api.LinkRow{row}, api.RouteStatus: api.Status{}})
	o.match(o.run(true, "links"), `^\\x1b\[2J +█×▄▁▂ *$`)
}
