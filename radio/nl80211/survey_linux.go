package nl80211

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

// A slot is one place in the driver's list of radios. It outlasts the radio's interface.
type slot struct {
	// Radio has the name that the config gives, or else the last one seen. The survey's lock
	// guards it and the next four.
	Radio
	lastID  string
	lastMAC radio.MAC
	// owned says that another program has run the interface. If that program stops, the mesh
	// that it ran must not come back without encryption.
	owned bool
	// loaded says that the habits of an earlier run have been looked for.
	loaded bool

	// busy is held while the radio is tuned or scans.
	busy lock

	mu   sync.Mutex
	kept memory
}

// A claim is a [Claim] with the index of its owner in the config. That is -1 for a program
// that shows in the kernel and that we cannot talk to.
type claim struct {
	Claim
	owner int
}

const supervisedProblem = "another program runs it, and tuning it directly would leave the mesh open: " +
	"give wpa_supplicant a control socket in /run/wpa_supplicant, and let meshtune choose the driver"

// A view is a radio as one survey found it.
type view struct {
	*slot
	id string
	// iface has only its name and address while the interface is gone.
	iface wireless.Interface
	phy   wireless.PHY
	// owner is nil if the radio is ours to tune, or nobody's.
	owner   Owner
	claim   claim
	ownMACs []radio.MAC

	allowed        []mesh.Channel
	fixed, problem string
	// bound is the only tuning that a fixed radio can have.
	bound mesh.Chandef
	// listening is where the radio listens for radar.
	listening mesh.Chandef
	announces bool
}

// tuning is zero while the radio is not in the mesh.
func (v view) tuning() mesh.Chandef {
	if !v.iface.Joined() {
		return mesh.Chandef{}
	}
	return v.iface.Tuning.Chandef()
}

func (v view) move(to mesh.Chandef) Move {
	return Move{Interface: v.iface.Name, To: to, Check: v.phy.Check(to), Widest: v.phy.Widest(to.Primary), Standard: v.phy.Standard}
}

// restorable reports whether the interface is gone, and has an owner that can build it anew.
func (v view) restorable() bool {
	return v.iface.Index == 0 && v.claim.WholeRadio && v.claim.Problem == ""
}

// survey reads the state of all radios. When nothing has happened it costs one short request.
func (d *driver) survey(ctx context.Context) ([]view, error) {
	if err := d.surveying.acquire(ctx); err != nil {
		return nil, err
	}
	defer d.surveying.release()
	interfaces, err := d.readHardware(ctx)
	if err != nil {
		return nil, err
	}
	failures, created := d.createInterfaces(ctx, interfaces)
	if created {
		if interfaces, err = d.readHardware(ctx); err != nil {
			return nil, err
		}
	}
	if err := d.readClaims(ctx, interfaces); err != nil {
		return nil, err
	}
	if len(d.config.Radios) == 0 {
		d.adopt(interfaces)
	}
	var ownMACs []radio.MAC
	for _, i := range interfaces {
		ownMACs = append(ownMACs, i.MAC)
	}
	views := make([]view, len(d.slots))
	for n, s := range d.slots {
		v := d.locate(s, interfaces)
		v.ownMACs = ownMACs
		if twin := slices.IndexFunc(views[:n], func(w view) bool { return w.id != "" && w.id == v.id }); twin >= 0 {
			v = view{slot: s, iface: wireless.Interface{Name: s.Interface}}
			v.problem = fmt.Sprintf("it is on the same radio as %s: list only one of them", views[twin].iface.Name)
		} else {
			d.judge(&v, interfaces)
			v.problem = cmp.Or(failures[s], v.problem)
			v.announces = canAnnounce(v, interfaces)
		}
		views[n] = v
	}
	d.lastSurvey.Store(&views)
	return views, nil
}

func (d *driver) readHardware(ctx context.Context) ([]wireless.Interface, error) {
	interfaces, err := d.kernel.Interfaces(ctx)
	if err != nil {
		return nil, err
	}
	stale := d.physStale.Swap(false)
	for _, i := range interfaces {
		d.wifiIndexes.Store(i.Index, nil)
		stale = stale || d.phyOf(i).ID == ""
	}
	if stale {
		phys, err := d.kernel.PHYs(ctx)
		if err != nil {
			d.physStale.Store(true)
			return nil, err
		}
		d.phys = phys
	}
	return interfaces, nil
}

func (d *driver) phyOf(i wireless.Interface) wireless.PHY {
	return first(d.phys, func(p wireless.PHY) bool { return p.Index == i.PHY })
}

func (d *driver) device(name string) wireless.PHY {
	return first(d.phys, func(p wireless.PHY) bool { return p.Is(name) })
}

// first returns the first item that matches, or else the zero value.
func first[T any](items []T, match func(T) bool) (none T) {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return items[i]
	}
	return none
}

// createInterfaces gives each configured device a mesh interface, and says where it could not.
func (d *driver) createInterfaces(ctx context.Context, interfaces []wireless.Interface) (failures map[*slot]string, created bool) {
	failures = map[*slot]string{}
	for _, s := range d.slots {
		if s.Device == "" {
			continue
		}
		phy := d.device(s.Device)
		switch {
		case phy.ID == "":
			failures[s] = fmt.Sprintf("there is no radio %s: `meshtune doctor` lists those that there are", s.Device)
		case !phy.Mesh:
			failures[s] = fmt.Sprintf("the driver of the radio %s has no mesh mode: use another driver or radio", s.Device)
		case d.inspecting:
		case d.meshInterface(phy, s.Interface, interfaces).Index == 0 && !d.claims[s.Interface].WholeRadio:
			if err := d.kernel.CreateMesh(ctx, phy.Index, s.Interface); err != nil {
				failures[s] = fmt.Sprintf("cannot create the interface on %s: %v", s.Device, err)
				continue
			}
			d.log.Info("created a mesh interface", "interface", s.Interface, "radio", phy.ID)
			created = true
		}
	}
	return failures, created
}

// meshInterface finds a radio's mesh interface, by preference the one with a given name.
// Between two meshes, wpa_supplicant turns its interface into a client's.
func (d *driver) meshInterface(phy wireless.PHY, name string, interfaces []wireless.Interface) (found wireless.Interface) {
	for _, i := range interfaces {
		if phy.ID == "" || i.PHY != phy.Index {
			continue
		}
		if i.Name == name {
			return i
		}
		if c, claimed := d.claims[i.Name]; found.Index == 0 && (i.Mesh() || claimed && c.Problem == "") {
			found = i
		}
	}
	return found
}

// adopt gives a slot to each radio that has a mesh interface and no slot yet.
func (d *driver) adopt(interfaces []wireless.Interface) {
	for _, phy := range d.phys {
		i := d.meshInterface(phy, "", interfaces)
		if i.Index != 0 && !slices.ContainsFunc(d.slots, func(s *slot) bool { return s.lastID == phy.ID }) {
			d.slots = append(d.slots, &slot{Radio: Radio{Interface: i.Name}, lastID: phy.ID, busy: newLock()})
		}
	}
}

// locate finds a slot's hardware and interface.
func (d *driver) locate(s *slot, interfaces []wireless.Interface) view {
	v := view{slot: s}
	switch {
	case len(d.config.Radios) == 0:
		v.phy = d.device(s.lastID)
		v.iface = d.meshInterface(v.phy, s.Interface, interfaces)
		s.Interface = cmp.Or(v.iface.Name, s.Interface)
	case s.Device != "":
		v.phy = d.device(s.Device)
		v.iface = d.meshInterface(v.phy, s.Interface, interfaces)
	default:
		if v.iface = first(interfaces, func(i wireless.Interface) bool { return i.Name == s.Interface }); v.iface.Index != 0 {
			v.phy = d.phyOf(v.iface)
		} else if s.lastID != "" {
			v.phy = d.device(s.lastID)
		}
	}
	if v.iface.Index == 0 {
		v.iface = wireless.Interface{Name: s.Interface, MAC: s.lastMAC}
	}
	s.lastID, s.lastMAC = cmp.Or(v.phy.ID, s.lastID), v.iface.MAC
	if v.id = s.lastID; v.id != "" && !s.loaded {
		s.loaded = true
		d.loadHabits(s, v.id)
	}
	d.ourIndexes.Store(v.iface.Index, nil)
	if c, ok := d.claims[v.iface.Name]; ok {
		v.claim, s.owned = c, true
		if c.owner >= 0 {
			v.owner = d.config.Owners[c.owner]
		}
	}
	return v
}

// readClaims finds out who runs which interface. An owner can start or stop without any event,
// so even in calm the answer is not kept for ever.
func (d *driver) readClaims(ctx context.Context, interfaces []wireless.Interface) error {
	keep := 5 * time.Minute
	for _, s := range d.slots {
		if c, ok := d.claims[s.Interface]; d.claimsErr != nil || c.Problem != "" || !ok && (s.owned || d.config.OwnedOnly) {
			keep = 3 * time.Second
		}
	}
	if !d.claimsStale.Swap(false) && d.claims != nil && time.Since(d.claimsAt) < keep {
		return nil
	}
	var names []string
	for _, i := range interfaces {
		names = append(names, i.Name)
	}
	claims := map[string]claim{}
	var errs []error
	for n, owner := range slices.Backward(d.config.Owners) {
		list, err := owner.Claims(ctx, names)
		errs = append(errs, err)
		for _, c := range list {
			claims[c.Interface] = claim{c, n}
		}
	}
	for _, i := range interfaces {
		if _, claimed := claims[i.Name]; claimed || !i.Mesh() || i.Tuning.Primary == 0 {
			continue
		}
		supervised, err := d.kernel.Supervised(ctx, i.Index)
		errs = append(errs, err)
		if supervised || d.kernel.Encrypted(ctx, i.Index) {
			claims[i.Name] = claim{Claim{Problem: supervisedProblem}, -1}
		}
	}
	if ctx.Err() != nil {
		d.claimsStale.Store(true)
		return ctx.Err()
	}
	d.claims, d.claimsErr, d.claimsAt = claims, oneLine(errs), time.Now()
	return nil
}

// look surveys one radio afresh.
func (d *driver) look(ctx context.Context, match func(view) bool) (view, error) {
	views, err := d.survey(ctx)
	return first(views, match), err
}

// acquire waits until a radio is free and returns its state. The caller releases v.busy.
func (d *driver) acquire(ctx context.Context, id string) (view, error) {
	v, err := d.look(ctx, func(v view) bool { return v.id == id && id != "" })
	if err != nil {
		return v, err
	}
	if v.slot == nil {
		return v, fmt.Errorf("there is no radio %q", id)
	}
	select {
	case v.busy <- struct{}{}:
		return v, nil
	default:
	}
	if err := v.busy.acquire(ctx); err != nil {
		return v, err
	}
	fresh, err := d.refresh(ctx, v)
	if err != nil {
		v.busy.release()
	}
	return fresh, err
}

func (d *driver) refresh(ctx context.Context, v view) (view, error) {
	return d.look(ctx, func(w view) bool { return w.slot == v.slot })
}
