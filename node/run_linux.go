package node

import (
	"context"
	"errors"
	"math"

	"github.com/meshlab-emu/meshlab/internal/host"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// Run is the daemon, in the network namespace of this process. It returns when
// the control socket closes or within half a second of the end of ctx, having
// put back all that it changed.
// Without a control socket it logs its routes and counts on SIGUSR1.
func Run(ctx context.Context, config Config) (err error) {
	if err := config.validate(); err != nil {
		return problem.Input(err)
	}
	var undo undoList
	defer func() { err = errors.Join(err, undo.run()) }()
	d := &daemon{config: &config, ctx: ctx, mtu: math.MaxUint16}
	for _, step := range []func(*undoList) error{d.findRadios, d.openPoller, d.openInterfaces} {
		if err := step(&undo); err != nil {
			return err
		}
	}
	defer d.reportPanic(&err)
	defer context.AfterFunc(ctx, d.doorbell.ring)()
	if d.control == nil {
		defer d.listenForSignals()()
		err = d.start()
	} else if !d.control.send(nodelink.Message{Type: nodelink.Ready}) {
		return nil // the lab is gone already
	}
	for err == nil {
		err = d.turn()
	}
	if errors.Is(err, errStopped) {
		return nil
	}
	return err
}

func (d *daemon) findRadios(*undoList) error {
	for number := range d.config.Interfaces {
		r, err := findRadio(d.config, number)
		if err != nil {
			return err
		}
		d.radios, d.mtu = append(d.radios, r), min(d.mtu, r.link.Attrs().MTU)
		if d.room() < meshdevice.MinMTU {
			return problem.Inputf("the MTU of %s, %d, leaves no room for the protocol's headers: raise it to %d or more",
				r.link.Attrs().Name, d.mtu, d.mtu-d.room()+meshdevice.MinMTU)
		}
		if d.config.IPv6 && d.meshConfig().MTU() < host.MinIPv6MTU {
			return problem.Inputf("the MTU of %s, %d, is too small for IPv6 at layer 2: raise it to %d or more",
				r.link.Attrs().Name, d.mtu, d.mtu-d.room()+host.MinIPv6MTU)
		}
	}
	return nil
}

// room is what the radios leave of a frame after the protocol's headers.
func (d *daemon) room() int { return d.mtu - d.config.Routing.Settings.Traits().Overhead }

func (d *daemon) meshConfig() *meshdevice.Config {
	c := d.config
	return &meshdevice.Config{
		Address: c.Address, Traits: c.Routing.Settings.Traits(), RadioMTU: d.mtu, RadioRate: c.Rate,
		IPv6: c.IPv6, DefaultRoute: c.DefaultRoute, PrefixOnly: c.PrefixOnly,
	}
}

func (d *daemon) openPoller(undo *undoList) (err error) {
	if d.poller, err = newPoller(undo); err != nil {
		return machine.Refused("setting up epoll", err)
	}
	if d.config.ControlFD != 0 {
		if d.control, err = openControl(d.config.ControlFD, d.poller, undo); err != nil {
			return err
		}
	}
	d.doorbell, err = newDoorbell(d.poller, undo)
	return err
}

func (d *daemon) openInterfaces(undo *undoList) (err error) {
	if d.in, err = newBatch(slotSize, undo); err != nil {
		return err
	}
	// mesh0 comes first: it keeps a second daemon from touching the radios.
	if d.mesh, err = meshdevice.Open(d.meshConfig()); err != nil {
		return err
	}
	undo.closeLater(d.mesh.FD)
	for _, r := range d.radios {
		if err := r.open(d.config.Routing.Settings.Traits().Overhears, undo); err != nil {
			return err
		}
	}
	if d.links, err = watchLinks(undo); err != nil {
		return err
	}
	// This shortcut gives a connected UDP socket whatever matches it, unchecked
	// by rp_filter: the raw frame as well as the daemon's copy.
	if err := undo.setSysctl("ipv4/udp_early_demux", "0"); err != nil {
		return err
	}
	for _, network := range d.config.Wired {
		if err := forwardTo(network, undo); err != nil {
			return err
		}
	}
	if agent := d.config.MobileIP.Agent; agent.IsValid() {
		d.tunnel, err = openTunnel(agent, undo)
	}
	return err
}
