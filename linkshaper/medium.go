package linkshaper

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper/internal/deadline"
	"github.com/meshlab-emu/meshlab/linkshaper/internal/paths"
)

// A Medium carries frames between radios. It is not safe for concurrent use.
//
// Its clock never goes back: an earlier time than it has seen means its present. Methods that
// change something first advance to their time. Queries report nothing to the Listener, so they
// look no further ahead than Next. Nodes and channels must exist, except a Frame's addressee.
type Medium struct {
	listener Listener
	seed     uint64
	now      time.Duration
	// reporting is set while the Listener may be on the stack, so that its calls do not advance.
	reporting bool

	channels []channel
	nodes    []node
	tracks   []track // by node
	radios   []radio // in order of node
	ears     []ear   // by radio
	owners   []owner // by radio

	// events holds each radio's two timers, and after them the delayed arrivals.
	events     deadline.Heap
	arrivals   arrivals
	spare      []*packet
	overridden quality // scratch for Medium.quality

	// Geometry is brought up to date on demand, so these two never wake the caller.
	moves    deadline.Heap // by node: when it turns, or may have left its cell
	expiries deadline.Heap // by radio: when its neighbours may change
	found    []int32       // scratch for findNeighbours
	sensing  []int32       // scratch for gatherAudience
	truth    truth
}

type node struct {
	radios        []int32
	exceptions    []exception // sorted by peer
	off, unplaced bool
}

// A channel is a Channel with what follows from it.
type channel struct {
	Channel
	index   int
	quality quality
	signal  signal
	timing  timing
	grid    grid
	radioOf []int32 // by node, or none
}

// none stands for no radio.
const none = -1

type radio struct {
	id      int32
	node    int
	channel *channel
	rng     *rand.Rand
	neighbours

	queue   queue
	current *packet // being sent
	// held keeps the next frame waiting while the Listener hears of the last, and may recall it.
	held bool
	// audience can decode what is on the air; faded would, but for shadowing.
	audience, faded []int32
	station
}

// An owner repeats what each reception must know of a radio's node, in little enough memory to
// stay in the cache.
type owner struct {
	index          uint16
	overhears, off bool
}

func (o owner) node() int { return int(o.index) }

// wants reports whether the node has a use for a frame.
func (o owner) wants(p *packet) bool {
	return !o.off && (o.overhears || p.To == Broadcast || p.To == o.node())
}

// A timer is one of a radio's two entries in Medium.events. At one instant all that ends does so
// before anything starts.
type timer int32

const (
	airTimer    timer = iota // a frame ends, or an 802.11 answer starts
	accessTimer              // 802.11's backoff or timeout
	timersPerRadio
)

// Orders of events at one instant, to which the radio or a sequence number is added.
const (
	orderArrival = iota << 60
	orderEnd
	orderStart
)

func (m *Medium) setTimer(r *radio, t timer, at time.Duration, order uint64) {
	id := r.id*int32(timersPerRadio) + int32(t)
	m.events.Set(id, at, order+uint64(id))
}

func (m *Medium) clearTimer(r *radio, t timer) { m.events.Clear(r.id*int32(timersPerRadio) + int32(t)) }

// New returns a Medium at time zero with every node on. The Listener may be nil if no frame is offered.
func New(config Config, listener Listener) (*Medium, error) {
	if len(config.Nodes) > paths.MaxNodes {
		return nil, fmt.Errorf("%d nodes are too many: the limit is %d", len(config.Nodes), paths.MaxNodes)
	}
	m := &Medium{listener: listener, seed: config.Seed, channels: make([]channel, len(config.Channels))}
	for i, c := range config.Channels {
		if err := c.Validate(); err != nil {
			return nil, fmt.Errorf("radio %q: %w", c.Name, err)
		}
		m.channels[i] = channel{Channel: c, index: i, radioOf: make([]int32, len(config.Nodes))}
	}
	for i, n := range config.Nodes {
		if err := m.addNode(n); err != nil {
			return nil, fmt.Errorf("node %d: %w", i, err)
		}
	}
	for _, l := range config.Links {
		if err := m.addLink(l); err != nil {
			return nil, fmt.Errorf("link from node %d to node %d: %w", l.From, l.To, err)
		}
	}
	m.ears = make([]ear, len(m.radios))
	m.truth = newTruth(len(m.nodes))
	for i := range m.channels {
		m.tune(&m.channels[i])
	}
	m.followAll()
	return m, nil
}

func (m *Medium) addNode(config Node) error {
	index := len(m.nodes)
	n := node{unplaced: config.Unplaced}
	for i := range m.channels {
		m.channels[i].radioOf[index] = none
	}
	for _, i := range config.Channels {
		if !within(i, 0, len(m.channels)-1) || m.channels[i].radioOf[index] != none {
			return fmt.Errorf("channel %d does not exist, or is listed twice", i)
		}
		id := int32(len(m.radios))
		m.channels[i].radioOf[index] = id
		n.radios = append(n.radios, id)
		m.owners = append(m.owners, owner{index: uint16(index), overhears: config.Overhears})
		m.radios = append(m.radios, radio{
			id: id, node: index, channel: &m.channels[i],
			rng: stream(m.seed, streamRadio, i<<16|index),
		})
	}
	m.nodes = append(m.nodes, n)
	m.tracks = append(m.tracks, newTrack(config.Mobility))
	m.tracks[index].at(0)
	return nil
}

// tune works out all that follows from a channel's settings. It leaves the grid empty, for followAll.
func (m *Medium) tune(c *channel) {
	c.quality, c.signal, c.timing = qualityOf(c.Channel), newSignal(c.Channel), newTiming(c.Channel)
	c.grid = newGrid(c.signal.reach, len(m.nodes))
	for _, id := range c.radioOf {
		if id != none {
			r := &m.radios[id]
			r.inGrid = false
			m.setValidity(r, m.now)
			m.truth.touch(r.node)
		}
	}
}

// Next returns the time of the next event, or Never.
func (m *Medium) Next() time.Duration {
	at, _ := m.events.First()
	return at
}

// Advance reports everything that happens up to and including now.
func (m *Medium) Advance(now time.Duration) { m.leave(m.enter(now)) }

// enter advances, unless the caller is the Listener. Its result is for leave.
func (m *Medium) enter(now time.Duration) (nested bool) {
	if m.reporting {
		return true
	}
	m.reporting = true
	for at, id := m.events.First(); at <= now && at != Never; at, id = m.events.First() {
		m.now = max(m.now, at)
		m.fire(id)
	}
	if now != Never {
		m.now = max(m.now, now)
	}
	return false
}

func (m *Medium) leave(nested bool) { m.reporting = nested }

// fire handles the first event. Each handler moves or clears its own timer, which is cheaper than
// taking it out of the heap and putting it back.
func (m *Medium) fire(id int32) {
	index := int(id / int32(timersPerRadio))
	if index >= len(m.radios) {
		m.arrive(id)
		return
	}
	switch r := &m.radios[index]; {
	case r.channel.MAC == Ideal:
		m.endIdeal(r)
	case timer(id%int32(timersPerRadio)) == accessTimer:
		m.accessDue(r)
	case r.onAir:
		m.endSignal(r)
	default:
		m.startSignal(r)
	}
}

// radioAt returns a node's radio on a channel, or nil.
func (m *Medium) radioAt(c *channel, node int) *radio {
	if node < 0 || node >= len(c.radioOf) || c.radioOf[node] == none {
		return nil
	}
	return &m.radios[c.radioOf[node]]
}
