package measure

import (
	"fmt"
	"slices"
)

// Reason is why a packet, or one copy of it, was lost.
type Reason uint8

// The reasons, from the radio's through the routers' to the machine's.
const (
	OutOfRange   Reason = iota // The next hop was too far away.
	RadioLoss                  // Every attempt was lost, although the next hop was in range.
	Collision                  // Another frame spoilt the last attempt, on an 802.11 radio.
	QueueFull                  // A radio's queue had no room.
	LinkDown                   // The link to the next hop had been cut, by `link A B down` or a loss of 1.
	PoweredOff                 // The source, the node that held the packet or the next hop was off.
	DaemonDown                 // The routing daemon of the node that held or received the packet had died.
	NoRoute                    // The router had no route, although a true path existed when it gave up, if perhaps only for a moment.
	Unreachable                // The router dropped or flooded the packet while no true path existed.
	LinkBroken                 // The router gave up on a link that the radio still had, as when hellos are lost.
	BufferFull                 // The packet was pushed out of a router's buffer, although a true path existed.
	TTL                        // The packet ran out of hops.
	SalvageLimit               // The packet had been rerouted as often as the protocol allows.
	TooBig                     // With the protocol's headers the packet exceeded the radio's MTU, and it could not be fragmented.
	NotRelayed                 // The packet was broadcast without loss, but no listener passed it on to the destination.
	Abandoned                  // A router kept the packet for ten minutes without a word, which is a fault in that router.
	Overload                   // The machine of a live lab dropped frames or held them up. This is never the model's doing.
	Kernel                     // In a live lab, a node's kernel neither passed the packet on nor delivered it, or the source's firewall refused it.
	Unfollowed                 // In a live lab, the packet went out of sight, as into NAT or a tunnel, and has not arrived.
	Misbehaviour               // A node dropped the packet on purpose, or its cheating left the packet no way.
	Noise                      // The last attempt was too weak for its rate, although the next hop was in range. This needs SINR reception.
	Wall                       // The last attempt would have reached the next hop but for the walls in the way.

	// Reasons is how many there are.
	Reasons = iota
)

var reasonNames = [Reasons]string{
	"out_of_range", "radio_loss", "collision", "queue_full", "link_down", "powered_off", "daemon_down",
	"no_route", "unreachable", "link_broken", "buffer_full", "ttl", "salvage_limit", "too_big",
	"not_relayed", "abandoned", "overload", "kernel", "unfollowed", "misbehaviour", "noise", "wall",
}

// String returns the reason's key in a result.
func (r Reason) String() string {
	if r >= Reasons {
		return "invalid"
	}
	return reasonNames[r]
}

// MarshalText implements encoding.TextMarshaler.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Reason) UnmarshalText(text []byte) error {
	index := slices.Index(reasonNames[:], string(text))
	if index < 0 {
		return fmt.Errorf("unknown drop reason %q", text)
	}
	*r = Reason(index)
	return nil
}
