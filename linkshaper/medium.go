package linkshaper

import (
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper/internal/paths"
)

// A Medium carries frames between radios. It is not safe for concurrent use.
//
// Its clock never goes back: an earlier time than it has seen means its present. Methods that
// change something first advance to their time. Queries report nothing to the Listener, so they
// look no further ahead than Next. Nodes and channels must exist, except a Frame's addressee.
type Medium struct {
	network
	// reporting is set while the Listener may be on the stack, so that its calls do not advance.
	reporting bool

	// The parts that do the work each own their state. From the bottom up, they are linkTable, space,
	// fading, shades, signals, neighbours, trueGraph, activity, air, the receivers, delivery, queues,
	// rateControl and the MACs. Each calls only those before it, except that queues starts a mac.
	//
	// Reception, carrier sense, capture and the true graph all take a signal's strength from
	// signals.weakenedPaths and the sender's pathLoss, so a new effect on that strength goes there.
	// The methods configure, classify, sift and returns of signals must agree with it.
	//
	// One heap holds every deadline. A frame costs one event on the ideal radio and two under 802.11,
	// whatever the number of listeners or backoff slots, and allocates nothing.
	space      *space
	signals    *signals
	neighbours *neighbours
	truth      *trueGraph
	activity   activity
	delivery   *delivery
	queues     *queues
	air        *air
	rates      *rateControl
}

// New returns a Medium at time zero with every node on. The Listener may be nil if no frame is offered.
func New(config Config, listener Listener) (*Medium, error) {
	if len(config.Nodes) > paths.MaxNodes {
		return nil, fmt.Errorf("%d nodes are too many: the limit is %d", len(config.Nodes), paths.MaxNodes)
	}
	net, err := newNetwork(config)
	if err != nil {
		return nil, err
	}
	plan, err := newPlan(config.Obstacles)
	if err != nil {
		return nil, err
	}
	m, radios := &Medium{network: net}, len(net.radios)
	m.space = newSpace(net, config.Nodes)
	m.signals = &signals{network: net, space: m.space, fading: newFading(config.Seed), byRadio: make([]*pathLoss, radios), scratch: make([]course, radios)}
	if plan != nil {
		m.signals.shades = &shades{clock: net.clock, space: m.space, plan: plan, byChannel: make([][]shade, len(net.channels))}
	}
	m.neighbours = &neighbours{network: net, space: m.space, signals: m.signals, lists: make([]neighbourList, radios), changed: make([]bool, len(net.nodes))}
	m.truth = &trueGraph{network: net, neighbours: m.neighbours, graph: paths.New(len(net.nodes))}
	m.activity = newActivity(radios)
	m.air = &air{network: net, neighbours: m.neighbours, signals: m.signals, activity: &m.activity, latest: make([]transmission, radios)}
	m.delivery = &delivery{network: net, air: m.air, listener: listener, seed: config.Seed}
	m.queues = &queues{delivery: m.delivery, byRadio: make([]transmitQueue, radios)}
	m.rates = &rateControl{net, make([]map[int]*minstrel, radios)}
	m.connectMACs()
	m.space.followAll()
	return m, nil
}

// connectMACs gives each channel its MAC and its reception, and configures it.
func (m *Medium) connectMACs() {
	radios := len(m.radios)
	rx := &receivers{m.network, m.signals, m.air, make([]receiver, radios), make([]backoff, radios)}
	wifi := &dcf{m.network, rx, m.delivery, m.queues, m.rates, make([]sender, radios)}
	for i := range m.radios {
		rx.backoffs[i] = backoff{clock: m.clock, radio: &m.radios[i], receiver: &rx.byRadio[i]}
		wifi.senders[i] = sender{radio: &m.radios[i], backoff: &rx.backoffs[i], queue: &m.queues.byRadio[i]}
	}
	ideal := &idealMAC{m.network, m.signals, m.air, m.delivery, m.queues}
	for i := range m.channels {
		c := &m.channels[i]
		if c.mac, c.reception = wifi, rx; c.MAC == Ideal {
			c.mac = ideal
		} else if c.Reception == SINR {
			c.reception = newSINRReceivers(rx)
		}
		m.configure(c)
	}
}

// configure works out all that follows from a channel's settings. Call space.followAll afterwards.
func (m *Medium) configure(c *channel) {
	c.pathLoss, c.timing, c.gains = newPathLoss(c.Channel), newTiming(c.Channel), nil
	c.rateModes()
	m.space.resetGrid(c, m.signals.configure(c))
	for node := range m.nodes {
		m.neighbours.markChanged(node)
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
	// Each handler moves or clears its own timer, which is cheaper than taking it out and putting it back.
	for at, id := m.events.First(); at <= now && at != Never; at, id = m.events.First() {
		m.now = max(m.now, at)
		if i := int(id / int32(timersPerRadio)); i < len(m.radios) {
			m.radios[i].channel.mac.timerDue(&m.radios[i], timer(id)-timer(i)*timersPerRadio)
		} else {
			m.delivery.arrive(id)
		}
	}
	if now != Never {
		m.now = max(m.now, now)
	}
	return false
}

func (m *Medium) leave(nested bool) { m.reporting = nested }

// Offer hands a frame to the radio of node f.From on f.Channel. If the queue is full the frame
// fails, unless it is urgent and can push out the last one that is not.
func (m *Medium) Offer(now time.Duration, f Frame) {
	nested := m.enter(now)
	p := m.delivery.newPacket(f)
	switch r := m.channels[f.Channel].radioAt(f.From); {
	case r == nil:
		m.delivery.drop(p, OutOfRange, false)
	case r.off:
		m.delivery.drop(p, PoweredOff, false)
	case m.delivery.arrivals.full():
		m.delivery.drop(p, QueueFull, false)
	default:
		m.queues.add(r, p)
	}
	m.leave(nested)
}

// Recall fails the frames that wait at a node's radio for one addressee, in their order. A frame
// that the radio is already trying to send goes on.
func (m *Medium) Recall(now time.Duration, node, channel, to int) {
	nested := m.enter(now)
	if r := m.channels[channel].radioAt(node); r != nil {
		m.queues.recall(r, to)
	}
	m.leave(nested)
}

// Queued returns how many frames wait at a node's radios, without those being sent.
func (m *Medium) Queued(node int) int {
	total := 0
	for _, r := range m.nodes[node].radios {
		total += m.queues.byRadio[r.id].length
	}
	return total
}

// Backlog returns how many frames a node's radio on a channel has yet to send, and how many it can
// hold. Both count the one being sent.
func (m *Medium) Backlog(node, channel int) (frames, capacity int) {
	if r := m.channels[channel].radioAt(node); r != nil {
		return m.queues.byRadio[r.id].backlog(), r.channel.Queue + 1
	}
	return 0, 0
}

// Signal describes the 802.11 frame that a node's radio began to send last, so the Listener may ask
// during Transmitting. Under SINR it also gives the frame's signal-to-noise ratio at another node,
// fade included, and reports whether that node is near enough for the signal to count.
func (m *Medium) Signal(node, channel, at int) (rate Rate, snrDB float64, known bool) {
	c := &m.channels[channel]
	t, listener := &m.air.latest[c.radioOf[node].id], c.radioAt(at)
	for _, signal := range t.powers {
		if listener != nil && signal.radio == listener.id {
			return t.rate, decibels(signal.power), true
		}
	}
	return t.rate, 0, false
}
