// Bench runs meshlab and its peers in turn, several times, and prints medians
// and ratios beside their targets. `make bench` runs it as root from the top of
// the checkout; `make bench BENCH="-rounds 1 relay sim"` runs a part.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"
)

// A suite takes each of its measurements once in run, and shows them in rows.
type suite struct {
	name string
	run  func(*bench)
	rows []row
}

// A row shows a figure, or its ratio to a peer's, against a target.
type row struct {
	figure, peer string
	// These are the target, if there is any.
	atLeast, atMost float64
	// whyNone is shown if the figure was not measured.
	whyNone string
}

func main() {
	log.SetFlags(0)
	rounds := flag.Int("rounds", 3, "how often to take each measurement")
	flag.Parse()
	if err := runSuites(*rounds, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func runSuites(rounds int, names []string) error {
	suites := []suite{
		relaySuite, timingSuite, lifecycleSuite, simSuite, largeSuite, growthSuite, tcpSuite(), httpSuite, remoteSuite(),
		loadSuiteOf("load", load{"walkers", 250, nil}, 1), thousandSuite, loadSuiteOf("crowd", load{"walkers", 1000, nil}, 0),
		loadSuiteOf("light", load{"light walkers", 1000, []string{"nodes.0.light=true"}}, 1),
		loadSuiteOf("staggered", load{"light walkers, staggered", 1000, []string{"nodes.0.light=true", `traffic.0.start=["5s", "15s"]`}}, 1),
	}
	var known []string
	for _, s := range suites {
		known = append(known, s.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no suite %q; use one of %s", name, strings.Join(known, ", "))
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := os.MkdirTemp("", "meshlab-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	b := &bench{ctx: ctx, dir: dir, samples: map[string][]float64{}}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	defer table.Flush()
	fmt.Fprintln(table, "FIGURE\tMEDIAN\tRANGE\tAGAINST\tMEDIAN\tRATIO\tTARGET")
	for _, s := range suites {
		if len(names) > 0 && !slices.Contains(names, s.name) {
			continue
		}
		for round := 1; round <= rounds; round++ {
			log.Printf("%s, round %d of %d", s.name, round, rounds)
			if s.run(b); b.err != nil {
				return b.err
			}
		}
		for _, r := range s.rows {
			fmt.Fprintln(table, r.format(b.samples))
		}
	}
	return nil
}

func (r row) format(samples map[string][]float64) string {
	ours := samples[r.figure]
	if len(ours) == 0 {
		return r.figure + "\t" + cmp.Or(r.whyNone, "none")
	}
	judged, against := median(ours), "\t\t"
	if r.peer != "" {
		judged /= median(samples[r.peer])
		against = fmt.Sprintf("%s\t%.4g\t%.3g", r.peer, median(samples[r.peer]), judged)
	}
	target, outcome := "", map[bool]string{true: "met", false: "MISSED"}
	switch {
	case r.atLeast > 0 && r.atMost > 0:
		target = fmt.Sprintf("%.3g to %.3g: %s", r.atLeast, r.atMost, outcome[judged >= r.atLeast && judged <= r.atMost])
	case r.atLeast > 0:
		target = fmt.Sprintf("at least %.3g: %s", r.atLeast, outcome[judged >= r.atLeast])
	case r.atMost > 0:
		target = fmt.Sprintf("at most %.3g: %s", r.atMost, outcome[judged <= r.atMost])
	}
	return fmt.Sprintf("%s\t%.4g\t%.4g-%.4g\t%s\t%s", r.figure, median(ours), slices.Min(ours), slices.Max(ours), against, target)
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
