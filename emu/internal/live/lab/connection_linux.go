package lab

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

const (
	pingInterval = 10 * time.Millisecond
	// overdue is the age from which an unanswered ping says more than the frames' own times will.
	overdue = 4 * pingInterval
	// silence is the age from which an unanswered ping is more than a hiccup.
	silence = 500 * time.Millisecond
	// maxInFlight bounds the inputs that a machine has not confirmed.
	maxInFlight = 1 << 16
)

// connections are the lab's links to other machines. The loop reads and writes them
// itself, and never waits for one. All methods but open and close need its lock.
type connections struct {
	hub *hub
	all []*connection
	// timer fires at each pingInterval, and last did at tickedAt.
	timer    int
	tickedAt time.Duration
}

// A connection leads to the nodes on one machine.
type connection struct {
	fidelity.Machine
	// host is its name in its cluster, or a guest's address.
	host  string
	hub   *hub
	link  *remote.Link
	ports map[int]*farPort
	// patience is how long the machine may leave pings unanswered. ration is nil for one that is trusted.
	patience time.Duration
	ration   *ration
	// ended is told of the end, with nil if the machine took its leave.
	ended  func(now time.Duration, cause error)
	closed bool

	clock remote.Clock
	// pings has the time of each that is unanswered, and inFlight the inputs that are unconfirmed.
	pings    []time.Duration
	inFlight []crossing
	// since is when the link began. excusedUntil is when this process last woke from a pause, which is not the machine's fault.
	since, excusedUntil time.Duration
}

func (cs *connections) open() (err error) {
	if cs.timer, err = unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC); err != nil {
		return err
	}
	every := unix.NsecToTimespec(pingInterval.Nanoseconds())
	cs.hub.loop.with(func(time.Duration) { err = cs.hub.loop.watch(cs.timer, cs.tick) })
	return errors.Join(err, unix.TimerfdSettime(cs.timer, 0, &unix.ItimerSpec{Value: every, Interval: every}, nil))
}

// add takes over a connection's link. After an error the link is closed.
func (cs *connections) add(now time.Duration, c *connection) error {
	loop := cs.hub.loop
	err := control.ErrNoAnswer
	if !loop.stopping {
		err = loop.watch(c.link.FD(), c.read)
	}
	if err != nil {
		c.link.Close()
		return err
	}
	c.hub, c.since, c.Heard, cs.all = cs.hub, now, now, append(cs.all, c)
	for node, port := range c.ports {
		port.connection = c
		loop.stopwatch.Place(node, &c.Machine)
	}
	if loop.started {
		c.ping(now)
	}
	return nil
}

// begin is for time zero. A machine's times mean nothing before its first Pong, so that must come before all else.
func (cs *connections) begin() {
	for _, c := range cs.all {
		c.ping(0)
	}
	cs.flush(0)
}

func (cs *connections) tick() {
	loop := cs.hub.loop
	var expiries [8]byte
	if _, errno := nonBlocking(unix.SYS_READ, cs.timer, expiries[:]); errno != 0 {
		return
	}
	now := loop.catchUp()
	for _, c := range cs.all {
		if now-cs.tickedAt > overdue {
			c.excusedUntil = now
		}
		if loop.started && !c.closed {
			c.tick(now)
		}
	}
	cs.tickedAt = now
	cs.flush(now)
}

// flush sends each machine its batch, at the end of a turn.
func (cs *connections) flush(now time.Duration) {
	cs.all = slices.DeleteFunc(cs.all, func(c *connection) bool { return c.closed })
	for _, c := range cs.all {
		if err := c.link.Flush(); err != nil {
			c.read() // It may have said Bye before it closed.
			c.end(now, err)
		}
	}
}

// close runs once the loop has stopped, and gives each machine's Bye to start.
func (cs *connections) close(start func(func())) {
	cs.hub.loop.with(func(time.Duration) {
		for _, c := range cs.all {
			if !c.closed {
				c.closed = true
				start(c.link.Leave)
			}
		}
	})
	unix.Close(cs.timer)
}

func (c *connection) ping(now time.Duration) {
	c.pings = append(c.pings, now)
	c.link.Send(remote.Record{Kind: remote.Ping})
}

// roundTrip is the quickest of late, but for a silent machine the time for which it has owed an answer.
func (c *connection) roundTrip(now time.Duration) time.Duration {
	if len(c.pings) > 0 {
		if owed := now - max(c.pings[0], c.excusedUntil); owed > silence {
			return max(owed, c.clock.RoundTrip())
		}
	}
	return c.clock.RoundTrip()
}

func (c *connection) tick(now time.Duration) {
	if len(c.pings) > 0 {
		if since := max(c.pings[0], c.excusedUntil); now-since > overdue {
			for node := range c.ports {
				c.hub.loop.stopwatch.Unanswered(node, since, now)
			}
		}
	}
	// Counting pings, and not time, leaves out this process's own pauses.
	if len(c.pings) > int(c.patience/pingInterval) {
		c.end(now, fmt.Errorf("it did not answer for %v", c.patience))
		return
	}
	if c.ping(now); c.ration.resumes(now) {
		if err := c.hub.loop.watch(c.link.FD(), c.read); err != nil {
			c.end(now, err)
		}
	}
}

var (
	errLeft   = errors.New("it has left")
	errClosed = errors.New("its connection was closed")
)

func (c *connection) read() {
	loop := c.hub.loop
	now := loop.catchUp()
	if c.closed {
		return
	}
	size, err := c.link.Receive(func(r *remote.Record) error {
		if r.Kind == remote.Frame || r.Kind == remote.Arrived || r.Kind == remote.Pong {
			now = loop.catchUp()
		}
		c.ration.charge(now, r.Kind)
		return c.take(now, r)
	})
	if err != nil {
		c.end(now, err)
	} else if c.ration.pauses(now, size) {
		loop.forget(c.link.FD())
	}
}

func (c *connection) take(now time.Duration, r *remote.Record) error {
	switch port := c.ports[r.Node]; {
	case r.Kind == remote.Bye:
		return errLeft
	case r.Kind == remote.Pong && len(c.pings) > 0:
		c.clock.Sample(c.pings[0], r.At, now)
		c.Heard, c.pings = c.labTime(now, r.At), c.pings[1:]
	case r.Kind == remote.Handed && int64(r.Number) <= int64(len(c.inFlight)):
		for _, input := range c.inFlight[:r.Number] {
			input.port.confirm(input, c.labTime(now, r.At))
		}
		c.inFlight = c.inFlight[r.Number:]
	case r.Kind == remote.Refused && int64(r.Number) < int64(len(c.inFlight)):
		return c.inFlight[r.Number].refuse(now, unix.Errno(r.Radio))
	case port != nil:
		return port.take(now, r)
	default:
		return remote.ErrMalformed
	}
	return nil
}

// labTime converts a time of the machine's, which can be no later than now.
func (c *connection) labTime(now, theirs time.Duration) time.Duration {
	return max(min(c.clock.LabTime(theirs), now), c.since)
}

// hasRoom is false while the machine is so far behind that further frames are better lost.
func (c *connection) hasRoom() bool { return len(c.inFlight) < maxInFlight && !c.link.Congested() }

// end closes the link, and switches the machine's nodes off. It may be repeated.
func (c *connection) end(now time.Duration, cause error) {
	if c.closed {
		return
	}
	loop := c.hub.loop
	c.closed = true
	loop.forget(c.link.FD())
	c.link.Close()
	if errors.Is(cause, io.EOF) || errors.Is(cause, unix.ECONNRESET) || errors.Is(cause, unix.EPIPE) {
		cause = errClosed
	}
	if errors.Is(cause, errLeft) {
		cause = nil
	} else {
		loop.stopwatch.Gone(now, &c.Machine, cause)
		for _, input := range c.inFlight {
			c.hub.lost(now, input.port.node.index, 1)
		}
	}
	for _, port := range c.ports {
		port.connection = nil
	}
	c.ended(now, cause)
}

// What a guest's records cost of its ration. It may so send 20,000 frames a second, or 400 Mbit, with a tenth of a second's worth at once.
const (
	frameCost, recordCost, byteCost = 50 * time.Microsecond, 5 * time.Microsecond, 20 * time.Nanosecond
	rationBurst                     = 100 * time.Millisecond
)

// A ration bounds the lab's work for a guest. What is over it waits in the guest's
// own machine, and so shows as that machine's lateness. A nil ration has no bound.
type ration struct {
	// The two are when the records so far will have been earned, and the bytes.
	records, bytes time.Duration
	paused         bool
}

func (r *ration) charge(now time.Duration, kind remote.Kind) {
	if r == nil {
		return
	}
	cost := recordCost
	if kind == remote.Frame || kind == remote.Daemon {
		cost = frameCost
	}
	r.records = max(r.records, now) + cost
}

func (r *ration) isSpent(now time.Duration) bool { return max(r.records, r.bytes)-now > rationBurst }

// pauses charges for bytes, and reports whether the link is now to be left unread.
func (r *ration) pauses(now time.Duration, bytes int) bool {
	if r == nil {
		return false
	}
	r.bytes = max(r.bytes, now) + time.Duration(bytes)*byteCost
	r.paused = r.isSpent(now)
	return r.paused
}

// resumes reports whether a pause is over.
func (r *ration) resumes(now time.Duration) bool {
	if r == nil || !r.paused || r.isSpent(now) {
		return false
	}
	r.paused = false
	return true
}
