package openwrt

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/vm"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// TestMesh follows the guides on three routers, and then takes their mesh through one scenario
// after the other. Each starts from a mesh that is well and leaves one, so -run may pick any.
func TestMesh(t *testing.T) {
	all := systems(t)
	s := site{t, newRouter(t, "barn", all[0], 0), newRouter(t, "tower", all[len(all)-1], 1), newRouter(t, "school", all[0], 2)}
	planned := provision(t, "")
	for _, r := range s.routers() {
		r.switchOn(t)
		t.Cleanup(func() { r.explain(t) })
	}
	s.install(planned)
	for _, scenario := range []struct {
		name string
		run  func(site)
	}{
		{"a plan is rolled out and outlasts the agents", site.planOutlastsAgents},
		{"the operator rolls back", site.operatorRollsBack},
		{"a trial ends with a power cut and a dead controller", site.trialIsCutShort},
		{"a commit fails", site.commitFails},
		{"a radio falls out", site.radioFallsOut},
		{"a radio is disabled", site.radioIsDisabled},
		{"an admin has changes staged", site.adminHasChangesStaged},
		{"a firewall blocks the routes", site.firewallBlocksRoutes},
		{"meshtune is upgraded and removed", site.upgradeAndRemove},
	} {
		if !t.Run(scenario.name, func(t *testing.T) { scenario.run(site{t, s.barn, s.tower, s.school}) }) {
			return
		}
	}
}

func (s site) install(planned tuning) {
	for _, r := range s.routers() {
		r.awaitBoot(s, 0)
	}
	// One router has a wpad that cannot mesh, at first.
	s.school.run(s, "mv /usr/sbin/wpa_supplicant /usr/sbin/wpa_supplicant.off")
	s.restartAll(func(r *router) { r.follow(s, gettingStarted, "Install") })
	s.school.await(s, "logread", "meshtune*this wpad cannot encrypt a mesh")
	check(s, hasLine(s.school.doctor(s), "problem bundle: this wpad cannot encrypt a mesh => install wpad-mesh"))
	s.school.run(s, "! iw dev | grep mesh && mv /usr/sbin/wpa_supplicant.off /usr/sbin/wpa_supplicant")
	s.school.reboot(s)

	s.awaitTuning(planned)
	s.awaitRoutes()
	check(s, hasLine(s.barn.follow(s, gettingStarted, "Start the controller"), "well: 3 of 3 routers answer, 2 of 2 links work"))
	s.awaitWell()
	if now := s.tuning(); now != planned {
		s.Errorf("the radios are on %v, and were provisioned on %v", now, planned)
	}
	for _, r := range s.routers() {
		if findings := r.doctor(s); strings.Contains(findings, "problem ") || strings.Contains(findings, "warning ") {
			s.Errorf("the doctor of %s finds:\n%s", r.name, findings)
		}
	}
}

func (s site) planOutlastsAgents() {
	stop := vm.Flow(s, s.barn.name, s.farAddress())
	s.rollOut()
	confirmed := s.tuning()
	for _, r := range s.routers() {
		s.awaitCommitted(r)
		r.run(s, "service meshtune disable")
	}
	time.Sleep(20 * time.Second) // for twins to be blocked
	harm := stop()
	s.awaitStatus(func(status *api.Status) error {
		// A radio that netifd restarts is away for longer.
		if s.Log(harm); status.History[len(status.History)-1].CutSeconds == 0 && harm.Gap > 2*time.Second {
			s.Error("a rollout that needs no cut has stopped the traffic")
		}
		return nil
	})
	s.restartAll(func(r *router) { r.run(s, "reboot") })
	s.awaitTuning(confirmed)
	s.awaitRoutes()
	stamp := s.flashStamp(s.tower)
	for _, r := range s.routers() {
		// So wpa_supplicant scanned one channel, and not all.
		check(s, hasLine(r.run(s, "cat /var/run/wpa?supplicant-mesh0.conf")+"\n", fmt.Sprintf("freq_list=%d\n", r.channels()[0].Frequency())))
		r.run(s, "! pidof meshtune meshtune-agent && service meshtune enable && service meshtune start")
	}
	if s.awaitWell(); s.flashStamp(s.tower) != stamp || s.tuning() != confirmed {
		s.Error("the agents' return wrote to flash, or moved a radio")
	}
}

func (s site) operatorRollsBack() {
	before := s.tuning()
	s.rollOut()
	s.allow(mesh.DefaultChannels())
	vm.Eventually(s, func() error { _, err := s.barn.try("meshtune rollback"); return err })
	s.awaitTuning(before)
	s.awaitWell()
	for _, r := range s.routers() {
		s.awaitCommitted(r)
	}
	s.barn.run(s, "meshtune replan") // which ends the rollback's hold
	s.awaitWell()
}

// startTrial has the radios switch, and stops the controller before it can confirm. The returned
// function brings back a controller that is content with the old channels.
func (s site) startTrial() (revive func()) {
	before, channels := s.tuning(), s.planElsewhere()
	s.awaitStatus(vm.LastCountdown)
	const controller = `$(grep -l 'meshtune.controller' /proc/[0-9]*/cmdline | cut -d/ -f3 | while read -r p; do ! grep -qs '^meshtune$' /proc/$p/comm || echo $p; done)`
	s.barn.run(s, "sleep 1; kill -STOP "+controller)
	vm.Eventually(s, func() error {
		if now := s.tower.channels(); now[0] == 0 || now[1] == 0 || now[0] == before[1][0] || now[1] == before[1][1] {
			return fmt.Errorf("tower is on %v, want a trial on %v", now, channels)
		}
		return nil
	})
	return func() {
		s.allow(mesh.DefaultChannels())
		s.barn.run(s, "kill -KILL "+controller)
	}
}

func (s site) trialIsCutShort() {
	before, stamps := s.tuning(), [2]string{s.flashStamp(s.tower), s.flashStamp(s.school)}
	// What tower comes up on is then the work of its flash alone.
	s.tower.run(s, "service meshtune disable")
	revive := s.startTrial()
	s.tower.restart(s, s.tower.kill)
	s.awaitTuning(before)
	s.awaitRoutes()
	if stamps != [2]string{s.flashStamp(s.tower), s.flashStamp(s.school)} {
		s.Error("a trial was written to flash")
	}
	s.awaitCommitted(s.school)
	s.tower.run(s, "service meshtune enable && service meshtune start")
	revive()
	s.awaitWell()
}

func (s site) upgradeAndRemove() {
	const peerings = "for i in mesh0 mesh1; do iw dev $i station dump; done | grep 'associated at .boottime'"
	const files = "cat /etc/meshtune/* /etc/config/wireless"
	r, channels := s.school, s.tuning()
	pid, peeringsBefore, filesBefore := r.run(s, "pidof meshtune-agent"), r.run(s, peerings), r.run(s, files)
	run(s, "ln -sfn /releases/next dist")
	r.follow(s, onOpenWrtGuide, "Upgrade")
	r.await(s, fmt.Sprintf("pidof meshtune-agent | grep -qvw %s && echo restarted", pid), "restarted")
	s.awaitWell()
	if r.run(s, peerings) != peeringsBefore || r.run(s, files) != filesBefore {
		s.Error("the upgrade broke a peering, or changed a file")
	}
	if exists(r.system + "/sbin/sysupgrade") {
		check(s, hasLine(r.run(s, "sysupgrade -l"), "/etc/meshtune/agent.state"))
	}

	r.follow(s, onOpenWrtGuide, "Remove")
	r.await(s, "pidof meshtune-agent || echo stopped", "stopped")
	r.run(s, "test ! -e /usr/bin/meshtune-agent && ! ls /etc/rc.d | grep meshtune && test -s /etc/meshtune/mesh.key")
	r.reboot(s)
	s.awaitTuning(channels)
	s.awaitRoutes()
	vm.Eventually(s, func() error { _, err := s.barn.try("meshtune forget school"); return err })
	s.awaitProblem(true, "peers with no agent")
}
