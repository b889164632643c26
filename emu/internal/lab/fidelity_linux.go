package lab

import (
	"fmt"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/histogram"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/topologies"
)

// enoughDeliveries is where a 99th percentile stops being one unlucky burst.
// Below it, lateness is held to the limit for a stall.
const enoughDeliveries = 2000

// fidelity gathers the evidence on whether the machine kept up.
type fidelity struct {
	lateness histogram.Histogram
	// offered counts the frames that reached the radio, and lost those that the machine dropped.
	offered, lost int64
	stall         time.Duration
	staller       string
}

func (f *fidelity) stalled(stall time.Duration, who string) {
	if stall > f.stall {
		f.stall, f.staller = stall, who
	}
}

func (f *fidelity) verdict(limits topologies.Fidelity) *measure.Fidelity {
	const reduce = "reduce the traffic, the radio's rate or the number of nodes"
	p99 := f.lateness.Quantile(0.99)
	var advice []string
	if p99 > limits.MaxLatenessP99 && f.lateness.Count() >= enoughDeliveries {
		advice = append(advice, fmt.Sprintf("one delivery in a hundred was over %v late (fidelity.max_lateness_p99 is %v): %s",
			p99.Round(time.Microsecond), limits.MaxLatenessP99, reduce))
	}
	if f.stall > limits.MaxStall {
		advice = append(advice, fmt.Sprintf("%s stalled for %v (fidelity.max_stall is %v): reduce other work on this machine, or the number of nodes",
			f.staller, f.stall.Round(time.Millisecond), limits.MaxStall))
	}
	if total := f.lateness.Count() + f.offered + f.lost; float64(f.lost) > limits.MaxOverloadShare*float64(total) {
		advice = append(advice, fmt.Sprintf("the machine, not the radio, lost %d of %d frames (fidelity.max_overload_share is %v): %s",
			f.lost, total, limits.MaxOverloadShare, reduce))
	}
	return &measure.Fidelity{
		LatenessP50US: f.lateness.Quantile(0.5).Microseconds(), LatenessP99US: p99.Microseconds(),
		LatenessMaxUS: f.lateness.Max().Microseconds(), StallMaxUS: f.stall.Microseconds(),
		OverloadDrops: f.lost, Valid: len(advice) == 0, Advice: advice,
	}
}
