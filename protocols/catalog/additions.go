package catalog

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/internal/etx"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// A starter makes a router. Each shared behaviour wraps one in another, and
// stands between the router and its host.
type starter func(protocols.Config, protocols.Host) protocols.Router

// additions is a protocol inside the behaviour that all share. Calls pass through each wrapper in turn,
// except Receive and Deadline. Those come for every frame, and most frames concern no wrapper.
type additions struct {
	protocol protocols.Router
	common
	// Router is the outermost wrapper.
	protocols.Router
	groupcaster  *groupcaster
	deduplicator *deduplicator
}

// common is all of the wrappers' state that every frame needs. In a large run a node
// is seldom in the processor's cache, so it lies together.
type common struct {
	// now is the time of the call in progress.
	now                           time.Duration
	floodDue, paceDue, confirmDue time.Duration
	inspect                       func([]byte) protocols.Summary
	doubts                        doubts
	self, subnetBroadcast         wire.Addr
	// inBurst says that the router has sent a frame to a neighbour in the present call.
	inBurst bool
	// floods is false at layer 2. Only with retried frames can a relay get one twice.
	floods, getsRepeats bool
}

func (c *common) begin(now time.Duration) { c.now, c.inBurst = now, false }

// withAdditions starts a protocol inside the behaviour that all share. The gauge may be nil.
func (c Choice) withAdditions(protocol starter, config protocols.Config, host protocols.Host, gauge protocols.QueueGauge) protocols.Router {
	traits := c.Settings.Traits()
	a := &additions{common: common{
		floodDue: protocols.Never, paceDue: protocols.Never, confirmDue: protocols.Never, inspect: c.Protocol.Inspect,
		self: wire.AddrOf(config.Address.Addr()), subnetBroadcast: wire.Broadcast,
		floods: !traits.Ethernet, getsRepeats: c.DropDuplicates && config.Feedback,
	}}
	if config.Address.Bits() < 31 {
		a.subnetBroadcast = wire.BroadcastOf(config.Address)
	}
	start := func(config protocols.Config, host protocols.Host) protocols.Router {
		if c.Metric == protocols.ETX && traits.WeighsLinks {
			a.protocol = etx.New(config, host, protocol)
		} else {
			a.protocol = protocol(config, host)
		}
		return a.protocol
	}
	if c.DropDuplicates {
		a.deduplicator = &deduplicator{common: &a.common}
		start = c.deduplicating(a.deduplicator, start)
	}
	if c.ConfirmAttempts > 0 && config.Feedback && !traits.IgnoresFeedback {
		start = c.confirming(&a.common, start)
	}
	if gauge != nil && c.PaceBursts {
		start = pacing(&a.common, start, gauge)
	}
	if a.Router = start(config, host); a.floods {
		a.groupcaster = c.newGroupcaster(&a.common, a.Router, config, host)
		a.Router = a.groupcaster
	}
	return a
}

func (a *additions) Send(now time.Duration, packet []byte) {
	a.begin(now)
	a.Router.Send(now, packet)
}

func (a *additions) Receive(now time.Duration, frame protocols.Frame) {
	a.begin(now)
	if frame.To == wire.Broadcast && a.floods {
		if ip, ok := a.toGroup(frame.Packet); ok && a.inspect(ip).Kind == protocols.Data {
			a.groupcaster.take(now, ip)
			return
		}
	}
	if d := a.doubts.about(frame.Radio, frame.From); d != nil {
		d.heardAt = now
	}
	if frame.To != a.self || !a.getsRepeats {
		a.protocol.Receive(now, frame)
		return
	}
	a.deduplicator.arrival = frame
	a.protocol.Receive(now, frame)
	a.deduplicator.arrival.Packet = nil
}

func (a *additions) Failed(now time.Duration, frame protocols.Frame) {
	a.begin(now)
	a.Router.Failed(now, frame)
}

func (a *additions) Wake(now time.Duration) {
	a.begin(now)
	a.Router.Wake(now)
}

func (a *additions) Deadline() time.Duration {
	return min(a.protocol.Deadline(), a.floodDue, a.paceDue, a.confirmDue)
}
