package linkshaper

import (
	"errors"
	"math"
	"time"
)

// Never is later than every event.
const Never = time.Duration(math.MaxInt64)

// Config describes a whole radio world.
type Config struct {
	Seed      uint64
	Channels  []Channel
	Nodes     []Node
	Links     []Link
	Obstacles []Obstacle
}

// A Node is a host with one radio on each of its channels.
type Node struct {
	// Mobility is the node's path; nil stands at the origin. The Medium consumes it.
	Mobility Mobility
	// Channels are indexes into Config.Channels.
	Channels []int
	// Overhears asks for unicast frames that are addressed to others too.
	Overhears bool
	// Unplaced marks a node of a graph: distance links it to nobody.
	Unplaced bool
	Power    Power
}

// A Link is an exception to the radio model for one direction between two nodes, on every channel
// that they share. A nil field keeps the channel's value. Where several Links name the same
// direction, the later one's fields win.
type Link struct {
	From, To int
	// Always makes the link exist whatever the distance, as the links of a graph do.
	Always bool
	// Loss of 1 removes the link: nothing is heard or sensed over it.
	Loss                 *float64
	Delay, Jitter, Burst *time.Duration
	// Rate applies to unicast frames, and does not adapt; broadcasts go at the channel's rate.
	Rate *Rate
}

// Validate reports the first value that cannot be used on a channel with the given MAC.
func (l Link) Validate(mac MAC) error {
	if l.From == l.To {
		return errors.New("a link joins two different nodes")
	}
	c := DefaultChannel(mac)
	l.apply(&c)
	return c.Validate()
}

func (l *Link) apply(c *Channel) {
	override(&c.Loss, l.Loss)
	override(&c.Delay, l.Delay)
	override(&c.Jitter, l.Jitter)
	override(&c.Burst, l.Burst)
	override(&c.Rate, l.Rate)
	c.AutoRate = c.AutoRate && l.Rate == nil
}

func override[T any](value, with *T) {
	if with != nil {
		*value = *with
	}
}

// LinkState says whether distance or a command decides that two nodes hear each other.
type LinkState uint8

// The states of a pair of nodes.
const (
	LinkAuto LinkState = iota // as distance and Config.Links say
	LinkUp                    // linked whatever the distance, even if Config.Links removes the link
	LinkDown                  // cut
)

// String returns "auto", "up" or "down".
func (s LinkState) String() string { return name(s, "auto", "up", "down") }

// LinkInfo describes one direction of a link at one instant.
type LinkInfo struct {
	From, To, Channel int
	Distance          float64
	// SignalDBm is the mean received power.
	SignalDBm float64
	// Loss is the chance that one attempt is lost, collisions aside. Under SINR it is that of a
	// 1500-byte packet at Rate.
	Loss float64
	// RandomLoss and NoiseLoss are its two independent causes: the reasons RadioLoss and Noise.
	RandomLoss, NoiseLoss float64
	// BroadcastLoss is Loss for a broadcast of 100 bytes.
	BroadcastLoss float64
	// Rate is that of a unicast frame's first attempt. Under AutoRate it is 0 until one has been sent.
	Rate Rate
	// SNRDB is the mean signal's ratio to the noise, under SINR.
	SNRDB float64
	// Delay is added to each frame after its airtime.
	Delay time.Duration
}

func name[T ~uint8](value T, names ...string) string {
	if int(value) < len(names) {
		return names[value]
	}
	return "unknown"
}
