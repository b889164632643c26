package measure

import (
	"maps"
	"slices"
)

// Number is one figure of a result, under its JSON key.
type Number struct {
	Name    string
	Value   float64
	Defined bool
}

const fidelityPrefix, countsPrefix = "fidelity.", "counts."

// Numbers lists the result's figures, those of single flows aside. Every
// result gives the same names in the same order, and new ones join at the end.
func (r *Result) Numbers() []Number {
	numbers := append(r.firstNumbers(),
		count("routing_transmissions", r.RoutingTransmissions),
		count("routing_bytes", r.RoutingBytes),
		count("arp_transmissions", r.ARPTransmissions),
		count("link_retries", r.LinkRetries),
		count("receptions", r.Receptions),
		count("unrated_transmissions", r.UnratedTransmissions),
		optional("transmission_ratio", r.TransmissionRatio),
		optional("transmission_ratio_sent", r.TransmissionRatioSent),
	)
	var fidelity Fidelity
	if r.Fidelity != nil {
		fidelity = *r.Fidelity
	}
	for _, number := range fidelity.numbers() {
		numbers = append(numbers, Number{fidelityPrefix + number.Name, number.Value, r.Fidelity != nil})
	}
	return append(numbers, r.addedNumbers()...)
}

// addedNumbers follow those of the first release, so that the columns of
// results.csv keep their places. A new number goes at the end of this list.
func (r *Result) addedNumbers() []Number {
	counted := r.MAC != "" // A result of the first release has no MAC, and neither count.
	var machineDelay *float64
	if r.Fidelity != nil {
		machineDelay = r.Fidelity.MachineDelay
	}
	return []Number{
		{"collisions", float64(r.Collisions), counted},
		{"duplicates", float64(r.Duplicates), counted},
		optional(fidelityPrefix+"machine_delay_s", machineDelay),
		r.drops(Kernel),
		r.drops(Unfollowed),
		optional("throughput_bps", r.Throughput),
		optional("jitter_s", r.Jitter),
		optional("energy_j", r.Energy),
		optional("first_flat_s", r.FirstFlat),
		r.drops(Misbehaviour),
		r.drops(Noise),
		r.drops(Wall),
		// This is worked out afresh, since older results lack the key.
		{"routing_load", float64(r.RoutingTransmissions) / float64(max(r.Delivered, 1)), r.Delivered > 0},
	}
}

// numbers lists the figures of one flow.
func (f *Figures) numbers() []Number {
	return append(f.firstNumbers(), count("duplicates", f.Duplicates), f.drops(Kernel), f.drops(Unfollowed),
		optional("throughput_bps", f.Throughput), optional("jitter_s", f.Jitter), f.drops(Misbehaviour), f.drops(Noise), f.drops(Wall))
}

func (f *Figures) drops(reason Reason) Number {
	return count("drops."+reason.String(), f.Drops[reason])
}

func (f *Figures) firstNumbers() []Number {
	numbers := []Number{
		count("sent", f.Sent),
		count("delivered", f.Delivered),
		count("in_flight", f.InFlight),
		optional("delivery_ratio", f.DeliveryRatio),
	}
	for reason := range Overload + 1 {
		numbers = append(numbers, f.drops(reason))
	}
	return append(numbers,
		optional("mean_delay_s", f.MeanDelay),
		optional("delay_p50_s", f.DelayP50),
		optional("delay_p95_s", f.DelayP95),
		optional("delay_p99_s", f.DelayP99),
		optional("delay_max_s", f.DelayMax),
		count("data_transmissions", f.DataTransmissions),
		count("optimal_transmissions", f.OptimalTransmissions),
		count("optimal_transmissions_sent", f.OptimalTransmissionsSent),
		optional("route_length_ratio", f.RouteLengthRatio),
		count("loops", f.Loops),
	)
}

func (f *Fidelity) numbers() []Number {
	var valid int64
	if f.Valid {
		valid = 1
	}
	return []Number{
		count("lateness_p50_us", f.LatenessP50US),
		count("lateness_p99_us", f.LatenessP99US),
		count("lateness_max_us", f.LatenessMaxUS),
		count("stall_max_us", f.StallMaxUS),
		count("overload_drops", f.OverloadDrops),
		count("valid", valid),
	}
}

// counted lists a protocol's own counters. They are not among Numbers, whose names never vary.
func counted(counts map[string]int64) (numbers []Number) {
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		numbers = append(numbers, count(countsPrefix+name, counts[name]))
	}
	return numbers
}

func count(name string, n int64) Number { return Number{name, float64(n), true} }

func optional(name string, value *float64) Number {
	if value == nil {
		return Number{Name: name}
	}
	return Number{name, *value, true}
}
