package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/internal/study"
	"github.com/meshlab-emu/meshlab/internal/text"
)

const (
	linesPerSheet = 6 // more cannot be told apart in grey
	maxLines      = 120
)

// A layout says where a study's combinations go in a plot: one varied key runs
// along the x axis, and each choice of the others is a line.
type layout struct {
	x     xAxis
	lines []line
}

type line struct {
	name   string
	points []point // from left to right
}

type point struct {
	value       int // of the x axis
	combination int
}

func arrange(s *study.Study, xKey string) (layout, error) {
	along, err := chooseX(s, xKey)
	if err != nil {
		return layout{}, err
	}
	if along < 0 {
		return layout{xAxis{values: []string{"all runs"}, at: []float64{0}}, []line{{points: []point{{}}}}}, nil
	}
	l := layout{x: newXAxis(s.Axes[along], label(s, s.Axes[along].Key))}
	byValues := map[string]int{}
	for c, values := range s.Combinations() {
		others := strings.Join(slices.Delete(slices.Clone(values), along, along+1), "\x00")
		if _, known := byValues[others]; !known {
			byValues[others] = len(l.lines)
			l.lines = append(l.lines, line{name: lineName(s, values, along)})
		}
		points := &l.lines[byValues[others]].points
		*points = append(*points, point{slices.Index(l.x.values, values[along]), c})
	}
	if len(l.lines) > maxLines {
		return l, fmt.Errorf("plots against %s would have %d lines, and the limit is %d; choose another key with --x, or plot %s yourself",
			s.Axes[along].Key, len(l.lines), maxLines, summaryName)
	}
	for _, line := range l.lines {
		slices.SortFunc(line.points, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	}
	return l, nil
}

// chooseX returns the index of the x axis among the study's, or -1 if nothing is varied.
func chooseX(s *study.Study, key string) (int, error) {
	if key != "" {
		switch i := s.Axis(strings.ToLower(key)); {
		case i >= 0:
			return i, nil
		case len(s.Axes) == 0:
			return 0, fmt.Errorf("--x %s: the study varies nothing; leave it out", key)
		}
		return 0, fmt.Errorf("--x %s: the study does not vary it; %s", key, text.Hint(key, s.Keys()))
	}
	best, bestRank := -1, 0
	for i, axis := range s.Axes {
		rank := 0
		if len(axis.Values) > 1 {
			if rank = 1; newXAxis(axis, "").numeric {
				rank = 2
			}
		}
		if rank >= bestRank {
			best, bestRank = i, rank
		}
	}
	return best, nil
}

func label(s *study.Study, key string) string { return cmp.Or(s.Labels[key], key) }

func lineName(s *study.Study, values study.Combination, along int) string {
	var parts []string
	for i, axis := range s.Axes {
		switch {
		case i == along || len(axis.Values) == 1:
		case axis.Key == study.VariantKey || axis.Key == "routing.protocol": // these values speak for themselves
			parts = append(parts, values[i])
		default:
			parts = append(parts, label(s, axis.Key)+" = "+values[i])
		}
	}
	return strings.Join(parts, ", ")
}

// sheets divides the lines evenly among as few plots as will stay legible.
func (l layout) sheets() []layout {
	count := (len(l.lines) + linesPerSheet - 1) / linesPerSheet
	var sheets []layout
	for lines := range slices.Chunk(l.lines, (len(l.lines)+count-1)/count) {
		sheets = append(sheets, layout{l.x, lines})
	}
	return sheets
}
