package fidelity

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/histogram"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// maxTrafficLost is the share of the scenario's packets that the machine may
// cost. One packet makes many frames, so the limit on frames does not imply it.
const maxTrafficLost = 0.01

// manyDaemons is the number from which light nodes are worth suggesting.
const manyDaemons = 10

const (
	reduceLoad = "reduce the traffic, the radio's rate or the number of nodes"
	reduceWork = "reduce other work on this machine, or the number of nodes"
)

// Traffic is what the machine did to the scenario's packets.
type Traffic struct {
	Sent, Lost int64
	// Blamed counts the packets, of any program, that a wait cost though no queue of the kernel's dropped them.
	Blamed int64
	// Delay is the machine's part of the mean delay in seconds, or nil if nothing has arrived.
	Delay *float64
}

// Verdict judges the run so far. A frame that still waits counts with its wait until now.
func (m *Meter) Verdict(now time.Duration, traffic Traffic) *measure.Fidelity {
	lateness, longest := m.latenessUntil(now)
	p99 := lateness.Quantile(0.99)
	advice := slices.Clone(m.gone)
	if m.killed.since != never {
		advice = append(advice, fmt.Sprintf("%s was killed at %.1f s, and not by the scenario: look for a lack of memory, or for whoever sent the signal",
			m.process(m.killed.by), m.killed.since.Seconds()))
	}
	if m.stall.length > m.limits.MaxStall {
		advice = append(advice, fmt.Sprintf("%s stalled for %v from %.1f s on (fidelity.max_stall is %v): unless someone stopped it, %s",
			m.process(m.stall.by), rounded(m.stall.length), m.stall.since.Seconds(), m.limits.MaxStall, m.remedy(m.stall.by)))
	}
	if p99 > m.limits.MaxLatenessP99 {
		advice = append(advice, fmt.Sprintf("one frame in a hundred was %v late or more, with its waits at sender and listener added up (fidelity.max_lateness_p99 is %v); "+
			"the longest single wait was %v, for %s from %.1f s on: %s",
			rounded(p99), m.limits.MaxLatenessP99, rounded(longest.length), m.process(longest.by), longest.since.Seconds(), m.remedy(longest.by)))
	}
	lost, overload := m.judgeLosses(traffic)
	advice = append(advice, overload...)
	if (p99 > m.limits.MaxLatenessP99 || len(overload) > 0) && m.couldBeLight >= manyDaemons {
		advice = append(advice, fmt.Sprintf("%d nodes have a daemon of their own, which every frame must wake: give those that only relay `light = true`", m.couldBeLight))
	}
	return &measure.Fidelity{
		LatenessP50US: lateness.Quantile(0.5).Microseconds(), LatenessP99US: p99.Microseconds(),
		LatenessMaxUS: lateness.Max().Microseconds(), StallMaxUS: m.stall.length.Microseconds(),
		OverloadDrops: lost + traffic.Blamed, MachineDelay: traffic.Delay, Valid: len(advice) == 0, Advice: advice, Unknown: m.unknown(),
	}
}

func (m *Meter) latenessUntil(now time.Duration) (*histogram.Histogram, hold) {
	lateness, longest := m.lateness.clone(), m.longestWait
	for i := range m.nodes {
		now := m.nodes[i].machine.knownUntil(now)
		for _, in := range m.nodes[i].frames.all() {
			if in.Frame != 0 {
				lateness.add(in.Frame, in.Late+now-in.Due)
				longest.keepLonger(in.slowest(i, now), in.Due, now)
			}
		}
		for _, in := range m.nodes[i].datagrams.all() { // Each would have been a frame by now.
			lateness.older.Add(now - in.Due)
			longest.keepLonger(in.slowest(i, now), in.Due, now)
		}
	}
	return lateness.close(), longest
}

func (m *Meter) judgeLosses(traffic Traffic) (lost int64, advice []string) {
	worst := &m.nodes[0]
	for i := range m.nodes {
		if lost += m.nodes[i].lost; m.nodes[i].lost > worst.lost {
			worst = &m.nodes[i]
		}
	}
	place := fmt.Sprintf("most of them at %s from %.1f s on", worst.name+worst.machine.suffix(), worst.firstLoss.Seconds())
	if worst.lost == 0 {
		place = fmt.Sprintf("while %s stalled from %.1f s on", m.process(m.stall.by), m.stall.since.Seconds())
	}
	remedy := reduceLoad
	if by := m.stall.by; by < theLab && m.stall.length > m.limits.MaxStall && (worst.lost == 0 || worst.machine == m.nodes[connectionTo(by)].machine) {
		remedy = "look at that machine's load and at the network between"
	}
	switch total := m.taken + m.received + lost; {
	case float64(lost) > m.limits.MaxOverloadShare*float64(total):
		advice = append(advice, fmt.Sprintf("the machine, not the radio, lost %d of %d frames, %s (fidelity.max_overload_share is %v): %s",
			lost, total, place, m.limits.MaxOverloadShare, remedy))
	case float64(traffic.Lost) > max(maxTrafficLost, m.limits.MaxOverloadShare)*float64(traffic.Sent):
		advice = append(advice, fmt.Sprintf("the machine, not the radio, cost the scenario %d of its %d packets, %s: %s", traffic.Lost, traffic.Sent, place, remedy))
	}
	return lost, advice
}

// unknown says what the verdict cannot cover.
func (m *Meter) unknown() []string {
	var foreign int64
	for i := range m.nodes {
		if m.nodes[i].foreign {
			foreign++
		}
	}
	if foreign == 0 {
		return nil
	}
	return []string{fmt.Sprintf("of the daemons that the scenario runs by `command` (%s), the kernel tells only when they were stopped or "+
		"kept from a processor; how long a frame or a timer waited inside one cannot be known", text.Plural(foreign, "node"))}
}

func (m *Meter) process(node int) string {
	switch {
	case node == theLab:
		return "the lab process"
	case node < theLab:
		return "the connection to " + m.nodes[connectionTo(node)].machine.Name
	}
	return "the daemon of " + m.nodes[node].name + m.nodes[node].machine.suffix()
}

func (m *Meter) remedy(by int) string {
	switch {
	case by < theLab:
		return "look at that machine's load and at the network between, or raise the limit"
	case by != theLab && m.nodes[by].machine != nil:
		return "reduce other work on that machine"
	}
	return reduceWork
}

func rounded(d time.Duration) time.Duration {
	if d > 100*time.Millisecond {
		return d.Round(time.Millisecond)
	}
	return d.Round(time.Microsecond)
}
