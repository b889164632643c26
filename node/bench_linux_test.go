package node_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// BenchmarkIdleDaemon measures what each of 250 daemons costs to start and to keep.
func BenchmarkIdleDaemon(b *testing.B) {
	hosts := newHosts(b, 250)
	join(hosts...)
	b.Setenv("GOMAXPROCS", "1")
	b.Setenv("GODEBUG", "memprofilerate=0")
	var daemons []*process
	for _, h := range hosts {
		daemons = append(daemons, h.startUnderLab("--protocol aodv").process)
	}
	mean := func(file, format string) (total float64) {
		for _, daemon := range daemons {
			total += sumOver(fmt.Sprintf("/proc/%d/%s", daemon.Process.Pid, file), format)
		}
		return total / float64(len(daemons))
	}
	startNS := mean("task/*/schedstat", "%g")
	const idle = 5 * time.Second
	switches := -mean("task/*/status", "voluntary_ctxt_switches: %g")
	time.Sleep(idle)
	switches += mean("task/*/status", "voluntary_ctxt_switches: %g")

	b.ReportMetric(0, "ns/op")
	b.ReportMetric(startNS/1e6, "start-cpu-ms")
	b.ReportMetric((mean("task/*/schedstat", "%g")-startNS)/1e3/idle.Seconds(), "idle-cpu-µs/s")
	b.ReportMetric(switches/idle.Seconds(), "wakeups/s")
	b.ReportMetric(mean("smaps_rollup", "Pss: %g"), "pss-kB")
}

// sumOver adds up the numbers on the lines that fit format, in the files that fit pattern.
func sumOver(pattern, format string) (total float64) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		for line := range strings.Lines(string(text)) {
			var number float64
			if _, err := fmt.Sscanf(line, format, &number); err == nil {
				total += number
			}
		}
	}
	return total
}
