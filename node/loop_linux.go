package node

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/host"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

var errStopped = errors.New("asked to stop")

// A daemon joins a host to the kernel. One goroutine owns all of it.
type daemon struct {
	config *Config
	ctx    context.Context
	mtu    int

	poller   *poller
	doorbell doorbell
	signals  chan os.Signal
	control  *control // nil without a lab
	mesh     *meshdevice.Device
	tunnel   *tunnel // nil unless it is an agent of Mobile IP
	radios   []*radio
	links    int // a socket for news of the interfaces
	in       *batch
	finisher finisher

	host  *host.Host // nil until time zero
	epoch time.Time
	now   time.Duration
	// alarm is when the timer goes off, or Never once it has.
	alarm    time.Duration
	pulse    pulse
	journal  journal
	counters counters
}

// start is time zero. Frames that came earlier have waited in the kernel.
func (d *daemon) start() error {
	err := cmp.Or(d.poller.watch(d.mesh.FD, fromMesh), d.poller.watch(d.links, fromLinks))
	macs := make([]wire.MAC, len(d.radios))
	for i, r := range d.radios {
		macs[i], err = r.mac, cmp.Or(err, d.poller.watch(r.fd, source(i)))
	}
	d.epoch, d.now, d.alarm = time.Now(), 0, protocols.Never
	d.journal.start(d.epoch)
	if d.tunnel != nil {
		err = cmp.Or(err, d.tunnel.watch(d.poller))
	}
	config := d.config.forHost(macs, d.mtu)
	config.MobileIP = host.MobileIP{Config: d.config.MobileIP, Epoch: d.epoch, Wire: d.tunnel.send}
	config.Count = d.counters.add
	d.host = host.New(config, d, d)
	d.announce()
	d.finishTurn()
	return err
}

// turn waits once, and takes at most a batch from each source, so that none
// can starve another.
func (d *daemon) turn() error {
	events, err := d.poller.wait(d.host == nil)
	if d.host != nil {
		d.now = time.Since(d.epoch)
		d.journal.beginTurn(d.now)
	}
	for _, event := range events {
		switch from := source(event.Fd); from {
		case fromMesh:
			err = cmp.Or(err, d.readMesh())
		case fromTunnel, fromRegistrations:
			d.readTunnel(from)
		case fromLinks:
			d.readMTUs()
		case fromTimer:
			err = cmp.Or(err, d.tick())
		case fromControl:
			err = cmp.Or(err, d.serveLab())
		case fromDoorbell:
			err = cmp.Or(err, d.answerDoor())
		default:
			d.readRadio(int(from), event.Events&unix.EPOLLERR != 0)
		}
	}
	if d.host != nil {
		d.finishTurn()
	}
	return err
}

func (d *daemon) finishTurn() {
	d.host.Wake(d.now)
	d.flush(true)
	// A deadline that moved away is left to go off early: most never come.
	if next := min(d.host.Deadline(), d.pulse.due, d.counters.tell(d.now, d.control)); next < d.alarm {
		d.alarm = max(next, d.now) // A deadline that had passed before we slept is not the machine's delay.
		d.poller.wakeAfter(next - time.Since(d.epoch))
	}
	d.journal.endTurn()
}

// flush sends the frames that are queued. The journal has them first, since the
// lab may read them at once.
func (d *daemon) flush(turnIsOver bool) {
	d.mesh.Flush()
	d.journal.record(turnIsOver)
	for _, r := range d.radios {
		r.flush()
	}
}

func (d *daemon) readMesh() error {
	buffer := d.in.slot(0)
	for range batchSize {
		n, err := d.mesh.Read(buffer)
		if n == 0 {
			return err
		}
		d.journal.turn.Packets++
		if packet := d.mesh.Unframed(buffer[:n]); packet != nil {
			d.host.Send(d.now, packet)
		}
	}
	d.journal.backlog = true
	return nil
}

func (d *daemon) readRadio(radio int, wentDown bool) {
	d.pulse.radioWentDown = d.pulse.radioWentDown || wentDown
	frames := d.radios[radio].receive(d.in)
	d.journal.turn.Frames += uint16(frames)
	d.journal.backlog = d.journal.backlog || frames == batchSize
	for i := range frames {
		d.finisher.finish(d.in.slot(i)[:d.in.messages[i].length], wire.EthernetHeaderLen, func(frame []byte) {
			d.host.Receive(d.now, radio, frame)
		})
	}
}

func (d *daemon) serveLab() error {
	switch request, attached, open := d.control.receive(); {
	case !open:
		return errStopped
	case request.Type == nodelink.Start && d.host == nil:
		return cmp.Or(d.journal.open(attached, d.poller.epoll), d.start())
	case request.Type == nodelink.AskRoutes:
		d.control.asked = true
	case request.Type == nodelink.Queue && request.Radio < len(d.radios):
		d.radios[request.Radio].gauge.answered(&request)
	}
	return d.control.answer(d.routes)
}

func (d *daemon) routes() []protocols.Route {
	if d.host == nil {
		return nil
	}
	return d.host.Routes(d.now)
}

// Transmit and Recall make the daemon a host.Radios.
func (d *daemon) Transmit(radio int, to wire.MAC, etherType uint16, payload []byte) {
	if d.radios[radio].queued == batchSize {
		d.flush(false)
	}
	d.journal.turn.Sent++
	d.radios[radio].gauge.sent++
	d.radios[radio].queue(to, etherType, payload)
}

func (d *daemon) Recall(radio int, neighbour wire.Addr) {
	if d.control != nil {
		d.flush(false) // or the recall would overtake frames that it is meant for
		d.control.report(d.now, nodelink.Message{Type: nodelink.Recall, Radio: radio, Neighbour: neighbour})
	}
}

// Deliver and Dropped make it a host.Stack.
func (d *daemon) Deliver(packet []byte) { d.mesh.Write(packet) }

func (d *daemon) Dropped(packet []byte, reason protocols.Reason) {
	if d.control != nil {
		d.control.report(d.now, nodelink.Message{Type: nodelink.Drop, Reason: reason, Packet: packet})
	}
}
