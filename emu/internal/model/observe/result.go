package observe

import (
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/histogram"
	"github.com/meshlab-emu/meshlab/emu/internal/model/traffic"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/version"
)

// Result returns the figures so far. Tentative losses count as drops.
func (o *Observer) Result(now time.Duration) measure.Result {
	s := o.scenario
	result := measure.Result{
		Format: measure.Format, Version: version.String(), Scenario: s.Name, Protocol: s.Protocol, Seed: s.Seed,
		Profile: s.Routing.Profile.String(),
		MAC:     s.Channels[0].MAC.String(), Collisions: o.collisions,
		Duration: now.Seconds(), WarmUp: s.WarmUp.Seconds(), Checks: []measure.Verdict{}, Skipped: []string{},
		RoutingTransmissions: o.routing, RoutingBytes: o.routingBytes, ARPTransmissions: o.arp,
		LinkRetries: o.retry, UnratedTransmissions: o.unrated,
		Nodes: o.Nodes(now), Transfers: o.transferFigures(now), Timeline: o.timeline.figures(now),
	}
	o.counters.addTo(&result)
	for percent := 0; percent <= 100 && o.delays.Count() > 0; percent++ {
		result.DelayPercentiles = append(result.DelayPercentiles, o.delays.Quantile(float64(percent)/100).Seconds())
	}
	var total counts
	result.Flows, total = o.flowFigures(now)
	total.data, total.loops = o.data, o.loops // with real programs' packets
	result.Figures = total.figures(&o.delays)
	result.RoutingLoad = ratio(float64(o.routing), total.delivered)
	rated := float64(o.data - o.unrated + o.routing)
	result.TransmissionRatio, result.TransmissionRatioSent = ratio(rated, total.optimal), ratio(rated, total.optimalSent)
	for _, flow := range result.Flows {
		result.Throughput = sum(result.Throughput, flow.Throughput)
	}
	for _, transfer := range result.Transfers {
		result.Throughput = sum(result.Throughput, transfer.Throughput)
	}
	for _, node := range result.Nodes {
		result.Receptions += node.Received
		result.Energy = sum(result.Energy, &node.Energy)
		if node.Flat != nil && (result.FirstFlat == nil || *node.Flat < *result.FirstFlat) {
			result.FirstFlat = new(*node.Flat)
		}
	}
	return result
}

// flowFigures returns the figures of each UDP flow, and the counts of all together.
func (o *Observer) flowFigures(now time.Duration) (list []measure.Flow, total counts) {
	flows := o.world.Traffic().Flows()
	byFlow := make([]counts, len(flows))
	for i := range flows {
		byFlow[i] = o.flowAt(i).counts
	}
	for r := range o.tentative() {
		if r.flow != nil && r.flow != &o.early {
			byFlow[r.id.Flow()].drops[r.loss.reason]++
		}
	}
	list = make([]measure.Flow, len(flows))
	for i, flow := range flows {
		total.add(&byFlow[i])
		list[i] = measure.Flow{From: o.flowEnd(flow.From), To: o.flowEnd(flow.To), Model: flow.Model.String(), Figures: byFlow[i].figures(&o.flows[i].delays)}
		list[i].Throughput = o.throughput(byFlow[i].bytes, flow.Start, min(now, flow.Stop, o.scenario.Duration))
	}
	return list, total
}

// Nodes returns each node's figures so far.
func (o *Observer) Nodes(now time.Duration) []measure.Node {
	byNode := slices.Clone(o.byNode)
	for r := range o.tentative() {
		if r.flow != nil && r.flow != &o.early {
			byNode[o.lossNode(r)].dropped++
		}
	}
	nodes := make([]measure.Node, len(byNode))
	for i, c := range byNode {
		nodes[i] = measure.Node{Name: o.name(i), Transmitted: c.transmitted, Received: c.received, Forwarded: c.forwarded, Dropped: c.dropped}
		o.addEnergy(now, i, &nodes[i])
	}
	return nodes
}

// throughput spreads a flow's counted bytes over its time after the warm-up. It is nil if there was none.
func (o *Observer) throughput(bytes int64, start, stop time.Duration) *float64 {
	if start = max(start, o.scenario.WarmUp); stop <= start {
		return nil
	}
	return new(float64(8*bytes) / (stop - start).Seconds())
}

// sum adds figures of which either may have no value.
func sum(total, part *float64) *float64 {
	switch {
	case part == nil:
		return total
	case total == nil:
		return new(*part)
	}
	return new(*total + *part)
}

func (o *Observer) flowEnd(endpoint int) string {
	if endpoint == traffic.Anyone {
		return "*"
	}
	return o.name(endpoint)
}

func (c *counts) add(other *counts) {
	c.sent += other.sent
	c.delivered += other.delivered
	c.duplicates += other.duplicates
	c.hops += other.hops
	c.optimal += other.optimal
	c.optimalSent += other.optimalSent
	c.delay += other.delay
	c.jitter += other.jitter
	c.jitterPairs += other.jitterPairs
	for reason, count := range other.drops {
		c.drops[reason] += count
	}
}

func (c *counts) figures(delays *histogram.Histogram) measure.Figures {
	f := measure.Figures{
		Sent: c.sent, Delivered: c.delivered, Duplicates: c.duplicates, DeliveryRatio: ratio(float64(c.delivered), c.sent),
		Drops: map[measure.Reason]int64{}, MeanDelay: ratio(c.delay, c.delivered), Jitter: ratio(c.jitter, c.jitterPairs),
		DataTransmissions: c.data, OptimalTransmissions: c.optimal, OptimalTransmissionsSent: c.optimalSent,
		RouteLengthRatio: ratio(float64(c.hops), c.optimal), Loops: c.loops,
	}
	for reason, count := range c.drops {
		if count > 0 {
			f.Drops[measure.Reason(reason)] = count
		}
	}
	f.InFlight = f.Sent - f.Delivered - f.Lost()
	if c.delivered > 0 {
		quantile := func(q float64) *float64 { return new(delays.Quantile(q).Seconds()) }
		f.DelayP50, f.DelayP95, f.DelayP99, f.DelayMax = quantile(0.5), quantile(0.95), quantile(0.99), quantile(1)
	}
	return f
}

func ratio(amount float64, divisor int64) *float64 {
	if divisor == 0 {
		return nil
	}
	return new(amount / float64(divisor))
}
