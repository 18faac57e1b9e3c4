package control

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// A keyStage is how far the mesh key is replaced. The first key encrypts. Each step raises the keys'
// serial by one, and the serial tells the stage:
//
//	          RotateKey               stepRotation              stepRotation
//	oneKey ─────────────▶ newReadable ────────────▶ newEncrypts ────────────▶ oneKey
//	[old]                 [old, new]                [new, old]                [new]
//
// Nodes one step apart can read each other. So a step is only taken when every node that the
// controller knows, even one that is gone, has the one before on its flash. It also takes a
// controller that leads and is keyring.rotating. In any stage, handleCommand takes over another
// controller's keys of a higher serial, and with them their stage.
type keyStage uint64

const (
	oneKey keyStage = iota
	newReadable
	newEncrypts
	keyStages
)

// A keyring is the mesh keys.
type keyring struct {
	wire.Keys
	// signed is the command that hands out the keys.
	signed *wire.Signed
	// rotating says that this controller was asked to see a rotation through: from RotateKey
	// until all nodes are back at oneKey. One that has lost its state, and with it the list of routers, is not.
	rotating bool
	guess    guess
}

func (k *keyring) stage() keyStage { return keyStage(k.Serial) % keyStages }

// RotateKey starts to replace the mesh key, or goes on with that.
func (c *Controller) RotateKey(now time.Duration) error {
	c.clock.Now = now
	if c.state == standby {
		return errStandby
	}
	if c.keys.stage() == oneKey {
		if len(c.lackKeys()) > 0 {
			return errors.New("the last rotation has not reached every node yet")
		}
		if err := c.setKeys(c.nextKeys(c.keys.Keys)); err != nil {
			return err
		}
	}
	c.keys.rotating = true
	c.save()
	return nil
}

// lackKeys names the nodes that do not have the present keys yet.
func (c *Controller) lackKeys() []string {
	var names []string
	for _, n := range c.roster.all {
		if n.report.KeySerial < c.keys.Serial {
			names = append(names, n.label())
		}
	}
	for _, p := range c.others.all {
		if p.claim.KeySerial < c.keys.Serial {
			names = append(names, p.id)
		}
	}
	return names
}

func (c *Controller) stepRotation() {
	k := &c.keys
	if !k.rotating || c.state == standby || len(c.lackKeys()) > 0 {
		return
	}
	if k.stage() == oneKey {
		c.log.Info("the mesh key is replaced on every node")
		k.rotating = false
		c.save()
	} else if !c.backingOff(attempt{action: storeKeys}) {
		_ = c.setKeys(c.nextKeys(k.Keys)) // the status tells of a failure
	}
}

// nextKeys returns those of the next stage.
func (c *Controller) nextKeys(keys wire.Keys) wire.Keys {
	next := wire.Keys{Serial: keys.Serial + 1, Keys: slices.Clone(keys.Keys)}
	switch keyStage(keys.Serial) % keyStages {
	case oneKey:
		next.Keys = [][]byte{keys.Keys[0], c.out.NextKey(keys.Keys[0])}
	case newReadable:
		slices.Reverse(next.Keys)
	case newEncrypts:
		next.Keys = next.Keys[:1]
	}
	return next
}

func (c *Controller) setKeys(keys wire.Keys) error {
	err := c.out.Rekey(keys)
	if c.noteWrite(storeKeys, err); err != nil {
		return err
	}
	c.keys.Keys, c.keys.signed = keys, nil
	c.becomeOwnKeys()
	c.log.Info("changed the mesh keys", "serial", keys.Serial)
	for _, n := range c.roster.all {
		if n.presence == present && c.state != standby {
			c.sendKeys(n.address)
		}
	}
	return nil
}

func (c *Controller) sendKeys(to netip.AddrPort) {
	if c.keys.signed == nil {
		keys := c.keys.Keys
		c.keys.signed = c.cfg.Seal.Sign(wire.Command{Keys: &keys})
	}
	c.send(to, wire.Message{Command: c.keys.signed})
}

// handleCommand takes new keys from another controller.
func (c *Controller) handleCommand(signed *wire.Signed) {
	switch command, err := c.cfg.Seal.Open(signed); {
	case err != nil:
		c.rejected.Count(err)
	case command.Keys == nil || command.Keys.Serial < c.keys.Serial:
		c.rejected.Replayed++
	case command.Keys.Serial > c.keys.Serial && !c.backingOff(attempt{action: storeKeys}):
		if err := c.setKeys(*command.Keys); err != nil {
			c.log.Warn("cannot store the new mesh keys", "reason", err)
		}
	}
}
