package measure

import (
	"fmt"
	"strings"

	"github.com/meshlab-emu/meshlab/topologies"
)

// Account says what became of the recent packets from one endpoint to another,
// those of real programs included. Times are seconds since time zero.
type Account struct {
	// From is the source.
	From string `json:"from"`
	// To is the destination.
	To string `json:"to"`
	// Since is when the first of the packets counted here was sent.
	Since float64 `json:"since_s"`
	// Sent is the number of unicast packets of any program, over the last 90 to 120 s in which the pair had traffic.
	Sent int64 `json:"sent"`
	// Delivered is how many of them arrived.
	Delivered int64 `json:"delivered"`
	// Lost is how many of them were lost.
	Lost int64 `json:"lost"`
	// InFlight is how many of them are still on their way.
	InFlight int64 `json:"in_flight"`
	// SeenAt is the node to which real programs' packets were followed: the destination, or its gateway.
	SeenAt string `json:"seen_at,omitempty"`
	// Losses are the places and reasons of the lost packets, the largest loss first.
	Losses []Loss `json:"losses"`
	// Waiting is the packets that a router has held for over a second.
	Waiting []Wait `json:"waiting"`
	// Search is a route discovery by the source that nobody has answered.
	Search *Search `json:"search,omitempty"`
	// Requests are the source's route requests, if a path exists but no copy of them reached the destination.
	Requests *Requests `json:"requests,omitempty"`
	// Unfollowed are the packets that went out of sight and may have arrived, in the form of `losses`. They count in `sent`
	// alone.
	Unfollowed []Loss `json:"unfollowed,omitempty"`
	// Findings are what a live lab found in the nodes on the way that can cost packets.
	Findings []Finding `json:"findings,omitempty"`
	// Path is the true shortest path now, both ends included, or empty.
	Path []string `json:"path"`
	// Signals are those links of the path that have a signal-to-noise ratio, adapt their rate or cross a wall, in the form of
	// `losses.signal`.
	Signals []Signal `json:"signals,omitempty"`
	// Obstacles are the faults on the path, or on the one that they block, in the form of `losses`: nodes that are off or
	// misbehave, dead daemons, cut links, and links that lose 20% or more.
	Obstacles []Fault `json:"obstacles"`
	// Restarts are the nodes on the way that were lately powered on, and whose protocol still keeps quiet.
	Restarts []Restart `json:"restarts,omitempty"`
	// Partition is present if no path would exist even with every node on and every link restored.
	Partition *Partition `json:"partition,omitempty"`
}

// Finding is something in a node that can cost packets unseen from the air. It
// is an observation, not the proven cause of a loss.
type Finding struct {
	// Node is the node in which it was found.
	Node string `json:"node"`
	// Kind is a word for what was found.
	Kind string `json:"kind"`
	// Count is the number in `text`, if there is one.
	Count int64 `json:"count,omitempty"`
	// Text is the finding as a sentence.
	Text string `json:"text"`
}

// Requests describes route requests of which no copy reached the destination.
type Requests struct {
	// Sent is the number of requests sent.
	Sent int `json:"sent"`
	// Collided is the number of copies that collisions spoilt at the destination.
	Collided int `json:"collided"`
	// Chance is the chance that one broadcast crosses every link of the shortest path.
	Chance float64 `json:"chance"`
}

// Restart is a node whose protocol holds back after it has lost its memory.
type Restart struct {
	// Node is the node that restarted.
	Node string `json:"node"`
	// At is when it was powered on.
	At float64 `json:"at_s"`
	// Quiet is how long its protocol keeps quiet.
	Quiet float64 `json:"quiet_s"`
}

// Fault is something that went wrong at a node, or on its link to a peer.
type Fault struct {
	// Reason is the reason for the loss.
	Reason Reason `json:"reason"`
	// Node is where it happened. It is empty for losses at more places than an account keeps apart.
	Node string `json:"node"`
	// Peer is the next hop, if the fault lies with it or with the link to it.
	Peer string `json:"peer,omitempty"`
	// Since is when the fault began, if that is known.
	Since *float64 `json:"since_s,omitempty"`
	// LinkLoss is the chance that the link loses one attempt, for `radio_loss` and `noise`.
	LinkLoss float64 `json:"link_loss,omitempty"`
	// Signal is the state of the link now, for `noise`.
	Signal *Signal `json:"signal,omitempty"`
	// Walls are the walls between the node and its peer now, for `wall`.
	Walls *topologies.Walls `json:"walls,omitempty"`
	// Detail is what the kernel showed, for `kernel` and `unfollowed`; `battery` for a node whose battery is flat; the model
	// of a misbehaving node; or `one_way` if the peer hears the node but is too weak to answer.
	Detail string `json:"detail,omitempty"`
}

// Signal is the state of one direction of a link.
type Signal struct {
	// From is the link's sender.
	From string `json:"from"`
	// To is the link's receiver.
	To string `json:"to"`
	// Rate is the rate in use. It has no value if it adapts and nothing has been sent yet, or if only the walls are of note.
	Rate *float64 `json:"rate_bps"`
	// SNR is the mean signal-to-noise ratio. Only SINR reception has one.
	SNR *float64 `json:"snr_db"`
	// Walls are the walls that the link crosses, if any.
	Walls *topologies.Walls `json:"walls,omitempty"`
}

// String returns words such as "54 Mbit/s, SNR 18.9 dB".
func (s Signal) String() string {
	var words []string
	if s.Rate != nil {
		words = append(words, fmt.Sprintf("%g Mbit/s", *s.Rate/1e6))
	} else if s.SNR != nil || s.Walls == nil {
		words = append(words, "no rate yet")
	}
	if s.SNR != nil {
		words = append(words, fmt.Sprintf("SNR %.1f dB", *s.SNR))
	}
	if s.Walls != nil {
		words = append(words, "behind "+s.Walls.String())
	}
	return strings.Join(words, ", ")
}

// Unanswered is the Detail of a link whose Peer hears its Node, but sends too weakly for an acknowledgement to get back.
const Unanswered = "one_way"

// FlatBattery is the Detail of a node that went off because its battery ran out.
const FlatBattery = "battery"

// Loss counts the packets that one fault cost.
type Loss struct {
	// Count is the number of packets lost in this way.
	Count int64 `json:"count"`
	Fault
	// After is the earlier fault that left the node without a route. It may lie far from the loss.
	After *Fault `json:"after,omitempty"`
}

// Wait counts the packets that one node holds.
type Wait struct {
	// Count is the number of packets held.
	Count int64 `json:"count"`
	// Node is the node that holds them.
	Node string `json:"node"`
	// Unexplained is true if meshlab cannot tell why they wait: the node has a route, or may have lost them unseen.
	Unexplained bool `json:"unexplained,omitempty"`
	// After is the earlier fault that left the node without a route.
	After *Fault `json:"after,omitempty"`
}

// Search describes unanswered route requests.
type Search struct {
	// Requests is the number of requests sent.
	Requests int `json:"requests"`
	// Since is when the first was sent.
	Since float64 `json:"since_s"`
	// Last is when the last was sent.
	Last float64 `json:"last_s"`
}

// Partition describes the source's side of a split network.
type Partition struct {
	// Reachable is the number of other nodes that the source can reach.
	Reachable int `json:"reachable"`
	// Near is the node on the source's side that is closest to the destination's side. A graph has none.
	Near string `json:"near,omitempty"`
	// Far is the node on the destination's side that is closest to `near`.
	Far string `json:"far,omitempty"`
	// Gap is the distance between `near` and `far`.
	Gap float64 `json:"gap_m,omitempty"`
	// InRange is true if it is not distance that parts them, but a link that loses everything.
	InRange bool `json:"in_range,omitempty"`
	// Walls are the walls that part them, if that is the cause.
	Walls *topologies.Walls `json:"walls,omitempty"`
	// OneWay is true if `near` hears `far`, but is too weak to be heard by it.
	OneWay bool `json:"one_way,omitempty"`
}
