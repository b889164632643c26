package fidelity

import (
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/model/histogram"
)

// lateness has one figure for each frame: that of its slowest listener. So a
// frame counts once, however many nodes hear it.
type lateness struct {
	// recent frames may still be waiting somewhere, so their figures may rise.
	recent [1 << 12]frameLateness
	older  histogram.Histogram
}

type frameLateness struct {
	frame uint64
	late  time.Duration
}

func (l *lateness) add(frame uint64, late time.Duration) {
	late = max(late, 0) // Another machine's times are known only to within half a round trip.
	switch slot := &l.recent[frame%uint64(len(l.recent))]; {
	case slot.frame == frame:
		slot.late = max(slot.late, late)
	case slot.frame > frame:
		l.older.Add(late) // It has waited so long that it counts a second time.
	default:
		if slot.frame != 0 {
			l.older.Add(slot.late)
		}
		*slot = frameLateness{frame, late}
	}
}

// clone returns a copy that can take waits which are not over.
func (l *lateness) clone() *lateness { return &lateness{l.recent, l.older.Clone()} }

// close returns the figures of all frames. Nothing may be added afterwards.
func (l *lateness) close() *histogram.Histogram {
	for _, slot := range l.recent {
		if slot.frame != 0 {
			l.older.Add(slot.late)
		}
	}
	return &l.older
}
