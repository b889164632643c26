// Package measure defines what a run reports: its Result, the Reason for each
// lost packet, and the Account that `meshlab why` gives. One observer at the
// medium fills them in under both clocks, so figures are comparable between
// protocols and between the simulator and a live lab.
//
// The comments on fields and reasons are also the manual's tables, so they
// name other figures by their keys in JSON.
package measure

import "fmt"

// Format is the version of Result's JSON. It rises when a key changes its meaning.
const Format = 1

// Result holds the figures of one run, or of a lab so far. A figure that is a
// pointer is nil, and null in JSON, while there is nothing to divide by.
type Result struct {
	// Format is the version of this layout, now 1.
	Format int `json:"format"`
	// Version is the name of the build that made the result.
	Version string `json:"version"`
	// Scenario is the scenario's name.
	Scenario string `json:"scenario"`
	// Protocol is the protocol of [routing].
	Protocol string `json:"protocol"`
	// Profile is "default" or "published". Older results lack it.
	Profile string `json:"profile"`
	// MAC is the `mac` of the scenario's [radio] table.
	MAC string `json:"mac"`
	// Seed is the seed of the run.
	Seed uint64 `json:"seed"`
	// Duration is when the figures end, in seconds since time zero.
	Duration float64 `json:"duration_s"`
	// WarmUp is when the figures begin.
	WarmUp float64 `json:"warm_up_s"`
	// Partial is true if the run was interrupted.
	Partial bool `json:"partial"`

	Figures

	// RoutingTransmissions is the number of routing messages sent, one for each hop. Data that rides on a route request counts
	// as routing.
	RoutingTransmissions int64 `json:"routing_transmissions"`
	// RoutingLoad is `routing_transmissions` ÷ `delivered`.
	RoutingLoad *float64 `json:"routing_load"`
	// RoutingBytes is the size of the routing messages, from the IP header on.
	RoutingBytes int64 `json:"routing_bytes"`
	// ARPTransmissions is the number of ARP frames sent.
	ARPTransmissions int64 `json:"arp_transmissions"`
	// LinkRetries is the number of further attempts at the same hop, by the radio or by the router.
	LinkRetries int64 `json:"link_retries"`
	// Collisions is the number of unicast attempts, RTS included, that another frame spoilt at their addressee. A retry often
	// saves the packet, so collisions can fill queues without showing among the `drops`.
	Collisions int64 `json:"collisions"`
	// Receptions is the number of frames received, once for each node that heard them, whomever they were for.
	Receptions int64 `json:"receptions"`
	// UnratedTransmissions are the data transmissions that stay out of the ratios: those of real programs, and of packets that
	// had no true path.
	UnratedTransmissions int64 `json:"unrated_transmissions"`
	// TransmissionRatio is (data − unrated + routing transmissions) ÷ `optimal_transmissions`.
	TransmissionRatio *float64 `json:"transmission_ratio"`
	// TransmissionRatioSent is the same ÷ `optimal_transmissions_sent`, as in Figure 5 of Johnson and Maltz (1996).
	TransmissionRatioSent *float64 `json:"transmission_ratio_sent"`

	// Energy is what all radios used, in joules. Older results lack it.
	Energy *float64 `json:"energy_j"`
	// FirstFlat is when the first battery ran out, even if that was during the warm-up. If none did, a check with only a `min`
	// within the run passes.
	FirstFlat *float64 `json:"first_flat_s"`

	// Counts is what the protocol itself has counted, by name, summed over the nodes. In a live lab a count may be 20 ms
	// behind.
	Counts map[string]int64 `json:"counts,omitempty"`

	// Nodes are the figures of each node.
	Nodes []Node `json:"nodes"`
	// Flows is a list with an entry for each UDP flow, with its own figures from `sent` to `loops`.
	Flows []Flow `json:"flows"`
	// Transfers is a list with an entry for each TCP flow, in the scenario's order.
	Transfers []Transfer `json:"transfers,omitempty"`
	// Checks is a list with an entry for each check that was judged.
	Checks []Verdict `json:"checks"`
	// Skipped is what the scenario asks for and this run could not do.
	Skipped []string `json:"skipped"`
	// Fidelity is the verdict on whether the machine kept up. Only a live lab has it.
	Fidelity *Fidelity `json:"fidelity,omitempty"`

	// DelayPercentiles are the 101 percentiles of the delay from 0 to 100, if any packet was delivered.
	DelayPercentiles []float64 `json:"delay_percentiles_s,omitempty"`
	// Timeline is the traffic over time. Older results lack it.
	Timeline *Timeline `json:"timeline,omitempty"`
}

// Figures describe the scenario's traffic, or one flow of it, replies included.
// Sent is always Delivered + InFlight + Lost().
type Figures struct {
	// Sent is the number of packets that the scenario's UDP traffic sent, replies included.
	Sent int64 `json:"sent"`
	// Delivered is the number of packets of which any copy arrived.
	Delivered int64 `json:"delivered"`
	// InFlight is the number of packets that are still on their way.
	InFlight int64 `json:"in_flight"`
	// DeliveryRatio is `delivered` ÷ `sent`.
	DeliveryRatio *float64 `json:"delivery_ratio"`
	// Duplicates is the number of further copies of delivered packets that reached the destination's socket.
	Duplicates int64 `json:"duplicates"`
	// Drops is the number of lost packets for each reason that occurred.
	Drops map[Reason]int64 `json:"drops"`

	// MeanDelay is the mean time from sending to delivery, the wait for a route included.
	MeanDelay *float64 `json:"mean_delay_s"`
	// DelayP50 is the median delay. Percentiles are right to within 1.6%.
	DelayP50 *float64 `json:"delay_p50_s"`
	// DelayP95 is the 95th percentile of the delay.
	DelayP95 *float64 `json:"delay_p95_s"`
	// DelayP99 is the 99th percentile of the delay.
	DelayP99 *float64 `json:"delay_p99_s"`
	// DelayMax is the longest delay.
	DelayMax *float64 `json:"delay_max_s"`
	// Jitter is the mean absolute difference between the delays of a flow's consecutive delivered packets. Replies are
	// compared with replies. For the run it is the mean over all such pairs.
	Jitter *float64 `json:"jitter_s"`
	// Throughput is a flow's delivered payload, in bits and with replies, ÷ the time from its start to its stop. For the run
	// it is the sum over all flows, TCP included.
	Throughput *float64 `json:"throughput_bps"`

	// DataTransmissions is the number of data frames sent, one for each hop, those of real programs included.
	DataTransmissions int64 `json:"data_transmissions"`
	// OptimalTransmissions is the hops of the true shortest path at each packet's first transmission, summed over the
	// delivered packets.
	OptimalTransmissions int64 `json:"optimal_transmissions"`
	// OptimalTransmissionsSent is the same sum over all packets sent. One that is lost before any transmission counts with the
	// path at the time of its loss.
	OptimalTransmissionsSent int64 `json:"optimal_transmissions_sent"`
	// RouteLengthRatio is the hops that delivered packets took ÷ `optimal_transmissions`, as in Figure 7 of Johnson and Maltz
	// (1996). It can fall below 1 when nodes move closer while a packet waits.
	RouteLengthRatio *float64 `json:"route_length_ratio"`
	// Loops is the number of packets that came back to a node, which sent them to the same next hop again.
	Loops int64 `json:"loops"`
}

// Lost returns the sum of Drops.
func (f *Figures) Lost() int64 {
	var lost int64
	for _, count := range f.Drops {
		lost += count
	}
	return lost
}

// Flow holds the figures of one flow, or of the conversations that one node
// began with another.
type Flow struct {
	// From is the flow's source.
	From string `json:"from"`
	// To is the flow's destination.
	To string `json:"to"`
	// Model is the flow's traffic model.
	Model string `json:"model"`
	Figures
}

// Fidelity says whether the machine kept up with a live lab.
type Fidelity struct {
	// LatenessP50US is the median time that the machine kept a frame waiting, in microseconds.
	LatenessP50US int64 `json:"lateness_p50_us"`
	// LatenessP99US is the 99th percentile of that time.
	LatenessP99US int64 `json:"lateness_p99_us"`
	// LatenessMaxUS is the longest such time.
	LatenessMaxUS int64 `json:"lateness_max_us"`
	// StallMaxUS is the longest that the lab or a daemon stood still.
	StallMaxUS int64 `json:"stall_max_us"`
	// OverloadDrops is the number of frames that the machine lost.
	OverloadDrops int64 `json:"overload_drops"`
	// MachineDelay is how much of `mean_delay_s` the machine added to the model's.
	MachineDelay *float64 `json:"machine_delay_s"`
	// Valid is true if the run stayed within the limits of [fidelity].
	Valid bool `json:"valid"`
	// Advice is what went over its limit, and what to reduce.
	Advice []string `json:"advice,omitempty"`
	// Unknown is what the verdict cannot cover.
	Unknown []string `json:"unknown,omitempty"`
}

// Verdict is the outcome of one check.
type Verdict struct {
	// Name is the check's name.
	Name string `json:"name"`
	// Passed is true if the check passed.
	Passed bool `json:"passed"`
	// Detail is what the check found.
	Detail string `json:"detail"`
}

// DelayWarning says that the delays are too much the machine's to be quoted, or is empty.
func (r *Result) DelayWarning() string {
	const quotable = 0.2
	if r.Fidelity == nil || r.Fidelity.MachineDelay == nil || r.MeanDelay == nil || *r.Fidelity.MachineDelay <= quotable**r.MeanDelay {
		return ""
	}
	return fmt.Sprintf("the machine added %.0f%% of the mean delay (%s of %s), so these delays should not be quoted; `meshlab sim` gives the model's",
		100**r.Fidelity.MachineDelay / *r.MeanDelay, delay(r.Fidelity.MachineDelay), delay(r.MeanDelay))
}

// Passed reports whether no check failed.
func (r *Result) Passed() bool {
	for _, verdict := range r.Checks {
		if !verdict.Passed {
			return false
		}
	}
	return true
}
