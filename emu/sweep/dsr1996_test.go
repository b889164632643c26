package sweep

import (
	"fmt"
	"strconv"
	"testing"
)

// A bound is the range in which the mean of a number must lie.
type bound struct {
	number      string
	least, most float64
}

// A point is one combination of the study dsr-1996, with 24 hosts.
type point struct {
	variant, pause string
	bounds         []bound
}

// The paper's worst figures are 2.6 and 1.09. The bounds leave room for other
// seeds, and for the first discoveries, which weigh more in a short run.
var (
	paperMoving = point{"paper", "0s", []bound{
		{"transmission_ratio_sent", 2.2, 2.9}, {"route_length_ratio", 1, 1.09}, {"delivery_ratio", 0.9, 1},
	}}
	paperStill = point{"paper", "4000s", []bound{
		{"transmission_ratio", 1, 1.2}, {"route_length_ratio", 1, 1.05}, {"delivery_ratio", 0.85, 1},
	}}
	defaultsMoving = point{"defaults", "0s", []bound{
		{"transmission_ratio", 1, 1.2}, {"route_length_ratio", 1, 1.09}, {"delivery_ratio", 0.99, 1},
	}}
	defaultsStill = point{"defaults", "4000s", []bound{
		{"transmission_ratio", 1, 1.12}, {"route_length_ratio", 1, 1.01}, {"delivery_ratio", 0.85, 1},
	}}
)

// breaches runs a short form of the point, and lists the bounds that it misses.
func (p point) breaches(t *testing.T, changes ...string) []string {
	t.Helper()
	const runs = 2
	dir := t.TempDir()
	_, err := Run(t.Context(), Options{Source: "dsr-1996", Runs: runs, Dir: dir, Vary: append(changes,
		"variant="+p.variant, "nodes.0.mobility.pause="+p.pause, "nodes.0.count=24", "duration=100s")})
	must(t, err)
	var breaches []string
	for _, b := range p.bounds {
		mean := 0.0
		for _, cell := range column(t, dir, b.number) {
			value, err := strconv.ParseFloat(cell, 64)
			must(t, err)
			mean += value / runs
		}
		if mean < b.least || mean > b.most {
			breaches = append(breaches, fmt.Sprintf("%s is %.3f, not from %v to %v", b.number, mean, b.least, b.most))
		}
	}
	return breaches
}

func TestDSR1996(t *testing.T) {
	for _, p := range []point{paperMoving, paperStill, defaultsMoving, defaultsStill} {
		for _, breach := range p.breaches(t) {
			t.Errorf("%s, pause %s: %s", p.variant, p.pause, breach)
		}
	}
}

func TestDSR1996NoticesAMechanismThatStopsWorking(t *testing.T) {
	for mechanism, p := range map[string]point{
		"cached_replies": paperMoving, "eavesdrop_errors": paperMoving, "learn_overheard": defaultsMoving,
	} {
		breaches := p.breaches(t, "routing.dsr."+mechanism+"=false")
		if len(breaches) == 0 {
			t.Errorf("%s meets every bound without %s", p.variant, mechanism)
		}
		t.Logf("%s without %s: %q", p.variant, mechanism, breaches)
	}
}
