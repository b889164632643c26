package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// remoteScript runs on the login node of a private cluster, with the scenario and the flags of `up` as
// its arguments. If n1 is remote, the cluster's machine a joins as it. All three share this machine's processors.
const remoteScript = `meshlab=$PWD/bin/meshlab scenario=$1; shift
	$meshlab up "$scenario" "$@" >/dev/null
	trap '$meshlab down >/dev/null; wait' EXIT
	in_n1="$meshlab exec n1 --"
	if ticket=$($meshlab invite n1 2>/dev/null); then
		in_n1="nsenter --net --target $(cat "$(dirname "$SLURM_CONF")/a.pid")"
		echo "$ticket" | $in_n1 $meshlab join >/dev/null 2>&1 &
		for try in $(seq 100); do $in_n1 ip link show mesh0 up >/dev/null 2>&1 && break; sleep 0.1; done
	fi
	$meshlab exec n2 -- sh -c 'iperf3 --server --one-off --daemon; until ss -ltn | grep -q :5201; do sleep 0.01; done'
	$in_n1 ping -c 1 -w 30 10.0.0.2 >/dev/null
	$in_n1 ping -qc 200 -i 0.005 10.0.0.2
	$in_n1 iperf3 --time 4 --format m --client 10.0.0.2`

// remoteWays are the places of the two ends of one hop.
var remoteWays = []struct{ name, flags string }{
	{"local", ""},
	{"to a guest", "--listen 192.0.2.1:0 --set nodes.0.remote=true"},
	{"between two machines", "--slurm --machines 2"},
}

func remoteSuite() suite {
	roundTrip := func(way string) string { return fmt.Sprintf("round trip, 1 hop %s, ms", way) }
	throughput := func(way string) string { return fmt.Sprintf("TCP, 1 hop %s, Mbit/s", way) }
	s := suite{name: "remote", run: func(b *bench) {
		script := filepath.Join(b.dir, "remote.sh")
		b.fail(os.WriteFile(script, []byte(remoteScript), 0o644))
		scenario := b.scenario(`routing.protocol = "aodv"
			radio = { range = 120, loss = 0, rate = "unlimited" }
			nodes = [{ at = [0, 0] }, { at = [100, 0] }]`)
		for _, way := range remoteWays {
			output, _ := b.run(append([]string{"scripts/with-slurm", "sh", "-e", script, scenario}, strings.Fields(way.flags)...)...)
			b.record(roundTrip(way.name), b.number(output, `= [\d.]+/([\d.]+)/`))
			b.record(throughput(way.name), b.number(output, `([\d.]+) Mbits/sec +receiver`))
		}
	}}
	for _, way := range remoteWays[1:] {
		s.rows = append(s.rows, row{figure: roundTrip(way.name), peer: roundTrip("local")}, row{figure: throughput(way.name), peer: throughput("local")})
	}
	return s
}
