package ns2

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

type timedLine struct {
	at   time.Duration
	node int
	text string
}

// WriteMovement writes the paths as those of $node_(0) and up. ns-2 moves nodes in the plane, so
// each keeps its first height.
func WriteMovement(w io.Writer, paths []track.Path) error {
	out := bufio.NewWriter(w)
	var lines []timedLine
	for node, path := range paths {
		start := path[0]
		fmt.Fprintf(out, "$node_(%[1]d) set X_ %.9[2]f\n$node_(%[1]d) set Y_ %.9[3]f\n$node_(%[1]d) set Z_ %.9[4]f\n", node, start.X, start.Y, start.Z)
		for i := 1; i < len(path); i++ {
			for _, command := range legCommands(path[i-1], path[i]) {
				lines = append(lines, timedLine{path[i-1].At, node, command})
			}
		}
	}
	slices.SortStableFunc(lines, func(a, b timedLine) int { return cmp.Compare(a.at, b.at) })
	for _, line := range lines {
		fmt.Fprintf(out, "$ns_ at %.9f \"$node_(%d) %s\"\n", line.at.Seconds(), line.node, line.text)
	}
	return out.Flush()
}

func legCommands(from, to linkshaper.Waypoint) []string {
	const setdest = "setdest %.9f %.9f %.12f"
	distance := math.Hypot(to.X-from.X, to.Y-from.Y)
	switch {
	case distance == 0:
		return nil
	case to.At > from.At:
		return []string{fmt.Sprintf(setdest, to.X, to.Y, distance/(to.At-from.At).Seconds())}
	}
	return []string{fmt.Sprintf(setdest, from.X, from.Y, 0.0), fmt.Sprintf("set X_ %.9f", to.X), fmt.Sprintf("set Y_ %.9f", to.Y)}
}
