package measure

// Node holds the figures of one node. Each adds up, over the nodes, to a figure of the run.
type Node struct {
	// Name is the node's name.
	Name string `json:"name"`
	// Transmitted is the number of its attempts at frames of every kind, retries included.
	Transmitted int64 `json:"transmitted"`
	// Received is its part of `receptions`.
	Received int64 `json:"received"`
	// Forwarded is the number of its data transmissions that carried other nodes' packets.
	Forwarded int64 `json:"forwarded"`
	// Dropped is the number of lost packets whose last copy ended here.
	Dropped int64 `json:"dropped"`

	// Energy is what its radios used, in joules.
	Energy float64 `json:"energy_j"`
	// TransmitTime is the time that its radios spent sending.
	TransmitTime float64 `json:"transmit_s"`
	// ReceiveTime is the time that its radios spent receiving.
	ReceiveTime float64 `json:"receive_s"`
	// IdleTime is the rest of the time that its radios were on.
	IdleTime float64 `json:"idle_s"`
	// Battery is the energy that its battery still holds, if it has one.
	Battery *float64 `json:"battery_j"`
	// Flat is when its battery ran out, if it did.
	Flat *float64 `json:"flat_s"`

	// Counts is its part of the protocol's own counts.
	Counts map[string]int64 `json:"counts,omitempty"`
}

// Numbers lists the node's figures, as Result.Numbers does the run's.
func (n *Node) Numbers() []Number {
	return []Number{
		count("transmitted", n.Transmitted),
		count("received", n.Received),
		count("forwarded", n.Forwarded),
		count("dropped", n.Dropped),
		{"energy_j", n.Energy, true},
		{"transmit_s", n.TransmitTime, true},
		{"receive_s", n.ReceiveTime, true},
		{"idle_s", n.IdleTime, true},
		optional("battery_j", n.Battery),
		optional("flat_s", n.Flat),
	}
}
