package openwrt

import (
	"fmt"
	"strings"
	"time"

	"meshtune/internal/testkit/vm"
)

func (s site) commitFails() {
	r := s.tower
	r.run(s, "mount -o bind /etc/config /etc/config && mount -o remount,bind,ro /etc/config")
	s.awaitMove(s.planElsewhere(), s.routers()...)
	s.awaitProblem(false, "tower cannot write its plan*read-only file system*Fix:")
	check(s, hasLine(r.doctor(s), "problem agent: it cannot write its plan*read-only file system*=> mend"))
	r.run(s, "umount /etc/config")
	s.awaitCommitted(r)
	s.awaitWell()
}

func (s site) radioFallsOut() {
	r, channels := s.tower, s.tower.channels()
	r.run(s, "service meshtune stop")
	r.await(s, "pidof meshtune-agent || echo stopped", "stopped")
	r.run(s, "iw dev mesh0 mesh leave")
	check(s, hasLine(r.doctor(s), "problem radios: mesh0 is out of the mesh*=> start the agent"))
	r.run(s, "service meshtune start")
	r.awaitChannels(s, channels)
	s.awaitWell()

	for _, fault := range []string{"iw dev mesh1 mesh leave", "iw dev mesh0 del"} {
		r.run(s, fault)
		r.awaitChannels(s, channels)
		s.awaitRoutes()
	}
	s.awaitWell()

	// A blocked station stays in the kernel's table, and is no peer.
	r.await(s, "iw dev mesh0 station dump; iw dev mesh1 station dump", "plink:*ESTAB")
	s.barn.run(s, `service meshtune stop; sleep 5; for i in mesh0 mesh1; do
		for mac in $(iw dev $i station dump | sed -n 's/^Station \([^ ]*\).*/\1/p'); do iw dev $i station set $mac plink_action block; done; done`)
	findings := s.barn.doctor(s)
	check(s, hasLine(s.barn.run(s, "iw dev mesh0 station dump; iw dev mesh1 station dump"), "plink:*BLOCKED"))
	for _, pattern := range []string{"mesh0*0 peers", "mesh1*0 peers", "no radio has a peer"} {
		check(s, hasLine(findings, pattern))
	}
	s.barn.reboot(s)
	s.awaitWell()
}

func (s site) radioIsDisabled() {
	r := s.tower
	radio := r.run(s, "uci get wireless.meshtune_mesh1.device")
	r.run(s, fmt.Sprintf("uci set wireless.%s.disabled=1; uci commit wireless; wifi reload", radio))
	fix := fmt.Sprintf("uci delete wireless.%s.disabled; uci commit wireless; wifi reload", radio)
	s.awaitProblem(false, "tower, mesh1: its radio is disabled*"+fix)
	check(s, hasLine(r.doctor(s), "problem radios: mesh1*its radio is disabled => *"+fix))
	r.run(s, fix)
	s.awaitWell()
}

func (s site) adminHasChangesStaged() {
	r := s.tower
	stage := func() { r.run(s, "uci set network.lan.ipaddr=10.9.8.7") }
	wantUntouched := func() {
		s.Helper()
		check(s, hasLine(r.run(s, "uci changes network"), "network.lan.ipaddr='10.9.8.7'"))
		if addresses := r.run(s, "ip -4 address"); !strings.Contains(addresses, "192.168.1.1") || strings.Contains(addresses, "10.9.8.7") {
			s.Fatalf("the LAN has moved:\n%s", addresses)
		}
	}
	// A rollback cannot wait for the admin.
	before := s.tuning()
	revive := s.startTrial()
	stage()
	s.awaitTuning(before)
	wantUntouched()
	revive()

	// A plan can.
	s.awaitProblem(true, "tower takes no new channels*uncommitted changes to network*commit or revert")
	check(s, hasLine(r.doctor(s), "warning agent*uncommitted changes to network"))
	channels := s.planElsewhere()
	s.awaitProblem(true, "still on channels outside")
	time.Sleep(2 * time.Minute)
	if wantUntouched(); r.channels() != before[1] {
		s.Errorf("tower has moved from %v to %v", before[1], r.channels())
	}
	r.run(s, "uci revert network")
	s.awaitMove(channels, s.routers()...)
	s.awaitWell()
}

func (s site) firewallBlocksRoutes() {
	const setPort = "uci set firewall.meshtune_babel.dest_port=%d; uci commit firewall; service firewall reload"
	before := s.tuning()
	s.barn.run(s, fmt.Sprintf(setPort, 1))
	// The controller starts afresh, and so has never heard of the others.
	s.barn.run(s, "service meshtune stop; sleep 5; rm /etc/meshtune/controller.state")
	channels := s.planElsewhere()
	s.barn.reboot(s)
	s.awaitProblem(false, "saying hello but not reporting*(beside barn)*firewall")
	check(s, hasLine(s.barn.doctor(s), "problem routing: there is no route to the neighbour*firewall"))

	time.Sleep(3 * time.Minute)
	if now := s.tuning(); now[1] != before[1] || now[2] != before[2] {
		s.Errorf("the radios are on %v, and were on %v", now, before)
	}
	vm.Eventually(s, func() error { return hasLine(s.barn.doctor(s), "ok neighbours: probes cross to 1 router") })
	if log := s.barn.run(s, "logread"); strings.Contains(log, "searching") {
		s.Errorf("barn lost its link, and had to search:\n%s", log)
	}
	s.barn.run(s, fmt.Sprintf(setPort, 6696))
	s.awaitMove(channels, s.routers()...)
	s.awaitWell()
}
