// Package draft writes the text of a scenario. Whatever comes from another file stays text in it.
package draft

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

// Draft is a scenario as it is being written.
type Draft struct {
	// Assumed and LeftOut become the comments at the top.
	Assumed, LeftOut []string
	body             strings.Builder
}

// Assume notes what the file did not say.
func (d *Draft) Assume(format string, args ...any) {
	d.Assumed = append(d.Assumed, fmt.Sprintf(format, args...))
}

// Omit notes what the scenario does not have.
func (d *Draft) Omit(format string, args ...any) {
	d.LeftOut = append(d.LeftOut, fmt.Sprintf(format, args...))
}

// Table starts a table, such as "[radio]".
func (d *Draft) Table(header string) { fmt.Fprintf(&d.body, "\n%s\n", header) }

// Set writes a key. The value is a string, a list of them, a time, a number or a switch.
func (d *Draft) Set(key string, value any) {
	switch v := value.(type) {
	case string:
		value = document.Quote(v)
	case []string:
		quoted := make([]string, len(v))
		for i, s := range v {
			quoted[i] = document.Quote(s)
		}
		value = "[" + strings.Join(quoted, ", ") + "]"
	case time.Duration:
		value = seconds(v)
	case float64:
		value = number(v)
	}
	fmt.Fprintf(&d.body, "%s = %v\n", key, value)
}

// Place writes where a node is, or how it moves.
func (d *Draft) Place(path track.Path, loop bool) {
	point := func(i int) string {
		if p := path[i]; p.Z != 0 {
			return number(p.X) + ", " + number(p.Y) + ", " + number(p.Z)
		}
		return number(path[i].X) + ", " + number(path[i].Y)
	}
	if len(path) == 1 {
		fmt.Fprintf(&d.body, "at = [%s]\n", point(0))
		return
	}
	d.body.WriteString("mobility.waypoints = [\n")
	for i, w := range path {
		fmt.Fprintf(&d.body, "  [%s, %s],\n", seconds(w.At), point(i))
	}
	if d.body.WriteString("]\n"); loop {
		d.Set("mobility.loop", true)
	}
}

// Body returns the keys and tables.
func (d *Draft) Body() string { return d.body.String() }

// Comment returns text as one line of comment.
func Comment(s string) string {
	return "# " + strings.Map(func(c rune) rune {
		if !strconv.IsPrint(c) {
			return ' '
		}
		return c
	}, s) + "\n"
}

func number(n float64) string { return strconv.FormatFloat(math.Round(n*1e6)/1e6+0, 'f', -1, 64) }

func seconds(d time.Duration) string {
	return `"` + strconv.FormatFloat(float64(d)/1e9, 'f', -1, 64) + `s"`
}
