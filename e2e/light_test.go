//go:build linux

package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// lightMiddle is a, then three light nodes, then z.
const lightMiddle = `
radio = { range = 120, loss = 0 }
routing.ipv6 = true
nodes = [
	{ name = "a", at = [0, 0] },
	{ name = "l", count = 3, line = { spacing = 100, origin = [100, 0] }, light = true },
	{ name = "z", at = [400, 0] },
]
`

func TestLightNodesAreHostsToTheirUser(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, protocol string) {
		l := up(t, scenario(t, lightMiddle+tolerant), "--protocol", protocol)
		wantNamespaces := func(want int) {
			t.Helper()
			if got := must(filepath.Glob("/run/netns/" + l.name + "-*")); len(got) != want {
				t.Errorf("the namespaces are %q, want %d", got, want)
			}
		}
		l.reaches("a", "z")
		l.sh("a", "ping -4 -c 1 -w 30 l2").ok()
		l.sh("a", "traceroute -q 1 -N 1 -w 20 z; traceroute -q 1 -N 1 -w 20 l3").ok(`(?s)1 +l1.*2 +l2.*3 +l3.*4 +z .*1 +l1.*2 +l2.*3 +l3`)
		l.serveIperf("z")
		l.sh("a", "iperf3 -c z -n 300K").ok("receiver")
		l.do("routes", "l2").ok("z")
		l.do("path", "a", "z").ok("l1.*l2.*l3")
		l.do("why", "a", "z").ok("at l2, where the TTL ran out")
		l.do("logs", "l2").ok("light node")
		wantNamespaces(2)

		l.sh("l1", "hostname; ping -c 1 -w 30 z; traceroute -q 1 -N 1 -w 20 z; iperf3 -c z -n 300K").ok("^l1$", "3 +z ", "receiver")
		wantNamespaces(3)
		// What only a kernel can answer gets the node one.
		l.sh("a", "ping -6 -s 3000 -c 1 -w 30 l3").ok()
		wantNamespaces(4)
		l.do("pingall", "l2", "z").ok()

		l.do("power", "l2", "off").ok()
		l.sh("a", "ping -c 1 -w 1 z").exits(1)
		l.do("routes", "l2").exits(1, "is off")
		l.do("power", "l2", "on").ok()
		l.reaches("l2", "z")
		if problems := l.status().Problems; len(problems) > 0 {
			t.Errorf("problems: %q", problems)
		}
	})
}

func TestLightNodesAgreeWithFullOnesAndVirtualTime(t *testing.T) {
	live(t)
	file := scenario(t, `duration = 8
		area = [350, 350]
		radio = { range = 150, loss = 0.05 }
		routing.protocol = "aodv"
		nodes = [{ count = 20, mobility = { model = "waypoint", speed = [5, 15] } }]
		traffic = [{ pairs = 6, interval = "50ms", jitter = 0.5, stop = 7 }]
		checks = [{ metric = "sent", min = 500 }]`+tolerant)
	virtual := decode[measure.Result](meshlab(t, "sim", file, "--json").ok())
	for _, light := range []string{"true", "false"} {
		got := decode[measure.Result](meshlab(t, "test", file, "--json", "--set", "nodes.0.light="+light).ok())
		if got.Sent != virtual.Sent || math.Abs(*got.DeliveryRatio-*virtual.DeliveryRatio) > 0.02 {
			t.Errorf("light = %s: %d of %d arrived, and in virtual time %d of %d", light, got.Delivered, got.Sent, virtual.Delivered, virtual.Sent)
		}
	}
}

func TestLightNodesLeaveNothing(t *testing.T) {
	onThrowawayHost(t, func() {
		l, file := lab{t, "scenario"}, scenario(t, lightMiddle)
		for _, end := range []func(){func() {}, l.kill} {
			meshlab(t, "up", file).ok()
			l.sh("l2", "setsid sleep 600 >/dev/null 2>&1 &").ok()
			end()
			l.do("down").ok()
			testkit.Eventually(t, patience, "every process to end", func() bool { return len(processes()) == 0 })
		}
	})
}

// faultyLightRouters is a part of the test that builds a meshlab with such a protocol.
func faultyLightRouters(t *testing.T, own, file string) {
	name := fmt.Sprint("e2e-light-", os.Getpid())
	for fault, want := range map[string]string{
		"fragile=true": `daemon of n3 ended.*row panicked on n3 at .* too fragile`,
		"dawdle=1h":    `daemon of n3 ended.*has not returned`,
		"dawdle=700ms": `the lab process stalled for`,
	} {
		run(t, own, "up", file, "--lab", name, "--set", "nodes.0.light=true", "--set", "traffic.0.start=2s",
			"--set", "routing.row."+fault, "--set", "fidelity.max_stall=500ms").ok()
		testkit.Eventually(t, patience, want, func() bool {
			return regexp.MustCompile(want).MatchString(run(t, own, "status", "--lab", name).String())
		})
		run(t, own, "links", "--lab", name).ok("n1.*n2")
		run(t, own, "down", "--lab", name).ok()
	}
}

// Without a rate, both kinds of node join the segments that they give their kernels.
func TestMeshNodesCarryTCPIntactAtFullSpeed(t *testing.T) {
	live(t)
	l := up(t, scenario(t, lightMiddle+tolerant), "--set", "radio.rate=unlimited")
	l.reaches("a", "z")
	for _, to := range []string{"z", "l3"} {
		transferIntact(t, l.api(), "a", to, 3<<20)
		l.sh(to, "nstat -asz TcpInCsumErrors").ok(`TcpInCsumErrors +0 `)
	}
}
