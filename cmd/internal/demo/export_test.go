package demo

import "meshtune/daemon"

// StartStandby starts a second controller, which ranks below the first.
func (m *Mesh) StartStandby(on string) (standby *daemon.Daemon, stop func(), err error) {
	return m.startController(m.routers[on], m.routers[on].dir, 1)
}
