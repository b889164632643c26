package catalog

import (
	"bytes"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// A pacer looks at the radio's queue this often, and less often while it finds no room.
	shortestPoll = time.Millisecond
	longestPoll  = 16 * time.Millisecond
	// maxBacklog is several send buffers' worth.
	maxBacklog = 4096
)

// A pacer keeps a burst from overflowing the node's own radio, as when a route
// is found for a full send buffer. Whatever data a router sends in one call,
// beyond the first frame, waits until the radio's queue is less than half full.
//
// It adds no buffer for steady traffic: a frame that comes alone pushes one out
// of the backlog, so order is kept and overload still overflows the radio.
type pacer struct {
	protocols.Router
	protocols.Host
	*common
	poll  time.Duration
	gauge protocols.QueueGauge
	// backlogs has one for each radio.
	backlogs [][]protocols.Frame
	// recalled frames go back to the router when it next wakes.
	recalled []protocols.Frame
}

func pacing(shared *common, start starter, gauge protocols.QueueGauge) starter {
	return func(config protocols.Config, host protocols.Host) protocols.Router {
		p := &pacer{Host: host, common: shared, gauge: gauge, backlogs: make([][]protocols.Frame, config.Radios)}
		p.Router = start(config, p)
		return p
	}
}

func (p *pacer) Transmit(frame protocols.Frame) {
	if frame.To == wire.Broadcast {
		p.Host.Transmit(frame)
		return
	}
	backlog, inBurst := p.backlogs[frame.Radio], p.inBurst
	p.inBurst = true
	if len(backlog) == 0 && (!inBurst || p.hasRoom(frame.Radio)) || p.inspect(frame.Packet).Kind != protocols.Data {
		p.Host.Transmit(frame)
		return
	}
	frame.Packet = bytes.Clone(frame.Packet)
	p.backlogs[frame.Radio] = append(backlog, frame)
	if p.paceDue == protocols.Never {
		p.poll, p.paceDue = shortestPoll, p.now+shortestPoll
	}
	if inBurst && len(backlog) < maxBacklog {
		return
	}
	// Under overload the queue never has room, and the backlog must not stay as a delay.
	if queued, capacity := p.gauge.Queue(frame.Radio); queued >= capacity && len(backlog) > 0 {
		p.release(frame.Radio)
	}
	p.release(frame.Radio)
}

// hasRoom leaves half of the queue to other traffic.
func (p *pacer) hasRoom(radio int) bool {
	queued, capacity := p.gauge.Queue(radio)
	return queued <= (capacity-1)/2
}

func (p *pacer) release(radio int) {
	frame := p.backlogs[radio][0]
	if p.backlogs[radio] = p.backlogs[radio][1:]; len(p.backlogs[radio]) == 0 {
		p.backlogs[radio] = nil
	}
	p.Host.Transmit(frame)
}

func (p *pacer) Recall(radio int, neighbour wire.Addr) {
	p.Host.Recall(radio, neighbour)
	p.backlogs[radio] = slices.DeleteFunc(p.backlogs[radio], func(frame protocols.Frame) bool {
		if frame.Recalled = frame.To == neighbour; frame.Recalled {
			p.recalled, p.paceDue = append(p.recalled, frame), p.now
		}
		return frame.Recalled
	})
}

func (p *pacer) Wake(now time.Duration) {
	for p.Router.Wake(now); len(p.recalled) > 0; p.Router.Wake(now) {
		frames := p.recalled
		p.recalled, p.inBurst = nil, true // they are a burst still, whichever way they go next
		for _, frame := range frames {
			p.Failed(now, frame)
		}
	}
	if p.paceDue <= now {
		p.drain()
	}
}

func (p *pacer) drain() {
	p.poll, p.paceDue = min(2*p.poll, longestPoll), protocols.Never
	for radio := range p.backlogs {
		for len(p.backlogs[radio]) > 0 && p.hasRoom(radio) {
			p.release(radio)
			p.poll = shortestPoll
		}
		if len(p.backlogs[radio]) > 0 {
			p.paceDue = p.now + p.poll
		}
	}
}
