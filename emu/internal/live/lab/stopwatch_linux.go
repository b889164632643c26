package lab

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols"
)

// A stopwatch tells the meter how long frames wait for daemons, which it learns
// from their journals or from the kernel. All its methods need the loop's lock.
type stopwatch struct {
	*fidelity.Meter
	// epoll is a set of the daemons' own sets, so it shows who has input waiting.
	epoll   int
	events  []unix.EpollEvent
	daemons []timedDaemon
}

type timedDaemon struct {
	journal  *nodelink.Journal // nil unless one of our daemons runs
	next     uint64
	hasInput bool
}

func newStopwatch(meter *fidelity.Meter, nodes int) (*stopwatch, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return &stopwatch{Meter: meter, epoll: epoll, events: make([]unix.EpollEvent, nodes), daemons: make([]timedDaemon, nodes)}, err
}

// start tells a daemon to start, and times it until stop.
func (s *stopwatch) start(node, socket int, epoch time.Time) (err error) {
	s.daemons[node] = timedDaemon{}
	s.daemons[node].journal, err = nodelink.SendStart(socket, s.epoll, node, epoch)
	return err
}

func (s *stopwatch) stop(now time.Duration, node int) {
	if d := &s.daemons[node]; d.journal != nil {
		s.readJournal(node)
		_ = d.journal.Close() // It fails only for memory that is not mapped.
		d.journal = nil
	}
	s.Released(now, node)
}

func (s *stopwatch) readJournal(node int) {
	if d := &s.daemons[node]; d.journal != nil {
		for turn := range d.journal.Since(&d.next) {
			s.Handled(node, turn)
		}
	}
}

// inputFor describes a frame that was due at a node, and has been written.
func inputFor(n *node, f *world.Frame, due, now time.Duration) fidelity.Input {
	in := fidelity.Input{Late: f.Late, Due: due, Written: now}
	// A frame is not late because a bystander was slow to overhear it.
	if f.To == n.index || f.To == linkshaper.Broadcast || f.From == n.index {
		in.Frame = f.Number
	}
	return in
}

// handed times a frame that has been written to a node.
func (s *stopwatch) handed(n *node, f *world.Frame, followed bool, due, now time.Duration) {
	in := inputFor(n, f, due, now)
	switch {
	case s.daemons[n.index].journal != nil:
		s.readJournal(n.index)
		s.Handed(n.index, in)
	case n.role == foreignDaemon && s.Blocked(n.index) && (f.Summary.Kind != protocols.Data || !followed) && !f.ARP:
		s.Handed(n.index, in)
	default:
		s.Delivered(n.index, in)
	}
}

// originated times a datagram that has been sent from a node.
func (s *stopwatch) originated(node int, due, now time.Duration) {
	if s.daemons[node].journal != nil {
		s.readJournal(node)
		s.Originated(node, fidelity.Input{Due: due, Written: now})
	}
}

// look finds the daemons that have work waiting, without their help. The lab
// has read all that nodes sent before readUpTo.
func (s *stopwatch) look(now, readUpTo time.Duration) {
	ready, errno := rawPoll(s.epoll, s.events, 0)
	if errno != 0 {
		return
	}
	for _, event := range s.events[:ready] {
		s.daemons[event.Fd].hasInput = true
	}
	for node := range s.daemons {
		d := &s.daemons[node]
		if d.journal == nil || !d.hasInput && !s.Busy(node) {
			d.hasInput = false
			continue
		}
		// The order matters: a daemon that had no input, and was idle after that, has recorded every turn.
		waiting := d.hasInput || !d.journal.Idle()
		d.hasInput = false
		if s.readJournal(node); waiting {
			s.Waiting(now, node)
		} else {
			s.Idle(node, readUpTo)
		}
	}
}
