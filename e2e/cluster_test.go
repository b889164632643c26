//go:build linux

package e2e

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
)

const clusterMarker = "MESHLAB_TEST_CLUSTER"

var (
	withSlurm     = filepath.Join(testkit.Root(), "scripts", "with-slurm")
	onTwoMachines = []string{"--slurm", "--machines", "2"}
)

// A cluster has the machines a and b. The test runs on its login node.
type cluster struct{ t *testing.T }

// onCluster runs the test again beside a private cluster, on which nothing may be left.
func onCluster(t *testing.T, test func(cluster)) {
	if os.Getenv(clusterMarker) == "" {
		live(t)
		inner := exec.Command(withSlurm, must(os.Executable()), "-test.run", "^"+t.Name()+"$", "-test.v")
		inner.Env = append(os.Environ(), clusterMarker+"=1", "MESHLAB_BINARY="+testkit.Binary(t))
		output, err := inner.CombinedOutput()
		if t.Logf("%s", output); err != nil || !strings.Contains(string(output), "--- PASS") {
			t.Fatal(err)
		}
		return
	}
	test(cluster{t})
	cluster{t}.awaitEmpty()
}

func (cluster) slurmd(machine string) string {
	return strings.TrimSpace(string(must(os.ReadFile(filepath.Join(filepath.Dir(os.Getenv("SLURM_CONF")), machine+".pid")))))
}

// leftovers lists jobs, files in the machines' /run, and processes that are not in the network of one of the three.
func (c cluster) leftovers() []string {
	left := strings.Fields(run(c.t, "squeue", "--noheader", "--format=%j").ok().stdout)
	var networks []string
	for _, pid := range []string{"1", c.slurmd("a"), c.slurmd("b")} {
		networks = append(networks, must(os.Readlink("/proc/"+pid+"/ns/net")))
		left = slices.Concat(left, must(filepath.Glob("/proc/"+pid+"/root/run/meshlab*")), must(filepath.Glob("/proc/"+pid+"/root/run/netns")))
	}
	for _, process := range processes() {
		pid, command, _ := strings.Cut(process, " ")
		network, err := os.Readlink("/proc/" + pid + "/ns/net")
		if err == nil && !slices.Contains(networks, network) || strings.Contains(command, "meshlab-") {
			left = append(left, process)
		}
	}
	return left
}

func (c cluster) awaitEmpty() {
	c.t.Helper()
	for deadline := time.Now().Add(patience); len(c.leftovers()) > 0; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("left behind: %q", c.leftovers())
		}
	}
}

// find returns the pid of a process on a machine, or on the login node if that is empty.
func (c cluster) find(machine, command string) int {
	c.t.Helper()
	for _, process := range processes() {
		pid, line, _ := strings.Cut(process, " ")
		environment, _ := os.ReadFile("/proc/" + pid + "/environ")
		if strings.HasPrefix(line, command) && (machine == "" || strings.Contains(string(environment), "SLURMD_NODENAME="+machine+"\x00")) {
			return must(strconv.Atoi(pid))
		}
	}
	c.t.Fatalf("no %q on %q among %q", command, machine, processes())
	return 0
}

func TestGrid24PassesOnAClusterWithOneMachinesFigures(t *testing.T) {
	onCluster(t, func(cluster) {
		line := strings.Fields(`test grid24.toml --json --set duration=5s --set fidelity.max_lateness_p99=5s --set fidelity.max_stall=20s
			--set traffic.0={pairs=8,interval="100ms",jitter=0.5,stop=4}`)
		one := decode[measure.Result](meshlab(t, line...).ok())
		two := decode[measure.Result](meshlab(t, append(line, onTwoMachines...)...).ok())
		t.Logf("of %d packets, one machine delivers %d, and two %d", one.Sent, one.Delivered, two.Delivered)
		if len(two.Checks) != 2 || two.Sent != one.Sent || one.Sent < 250 || math.Abs(*two.DeliveryRatio-*one.DeliveryRatio) > 0.02 {
			t.Errorf("on two machines %d were sent, and the checks are %+v", two.Sent, two.Checks)
		}
	})
}

func TestANodeOnAClusterIsLikeAnyOther(t *testing.T) {
	onCluster(t, func(cluster) {
		l := up(t, scenario(t, `programs = [{ on = "n3", run = "echo from $SLURMD_NODENAME; sleep 600" }, { on = "n1", run = "echo oh; exit 4" }]`+
			line+`files = { "/etc/new" = { text = "given" } }`+tolerant), onTwoMachines...)
		var machines []string
		for _, node := range l.status().Nodes {
			machines = append(machines, node.Machine)
		}
		if !slices.Equal(machines, []string{"a", "b", "b"}) || len(must(filepath.Glob("/run/netns/*"))) > 0 {
			t.Errorf("the nodes are on %q", machines)
		}
		l.reaches("n1", "n3")
		l.serveIperf("n3")
		l.sh("n1", "iperf3 -c n3 -n 500K").ok("receiver")
		l.says("(?s)dsr is running.*from b|from b.*dsr is running", "logs", "n3")
		l.says("the program `echo oh; exit 4` on n1 ended \\(exit status 4\\); its log ends:", "status")
		l.do("path", "n1", "n3").ok("in use: +n1 > n2 > n3")
		l.do("pingall").ok("6 of 6")
		l.do("forward", "n3", "5201").exits(2, "on another machine")
		l.do("invite", "n3").exits(2, "remote = true")

		echo := l.prepare("exec", "n3", "--", "sh", "-c", "cat; hostname >&2; cat /etc/new >&2; exit 7")
		text := strings.Repeat("0123456789\x00\xff", 30_000)
		echo.Stdin = strings.NewReader(text)
		if got := echo.start().wait().exits(7); got.stdout != text || got.stderr != "n3\ngiven" {
			t.Errorf("%d of %d bytes came back, and %q", len(got.stdout), len(text), got.stderr)
		}
		l.do("exec", "n3", "--", "absent").exits(127, "on the machine b: .*not found")
		trap := l.background("n3", "trap 'echo caught; exit 3' INT; echo ready; while :; do sleep 1; done")
		trap.await("ready")
		trap.interrupt().exits(3, "caught")
		orphan := l.background("n3", "echo ready; exec sleep 601")
		orphan.await("ready")
		check(orphan.Process.Kill())
		orphan.wait()
		l.says("exit 1", "exec", "n3", "--", "pgrep", "-f", "^sleep 601")
		run(t, "script", "-qec", testkit.Binary(t)+" exec n3 -- sh -c 'test -t 0 && tty && ps -o stat= -p $$'", os.DevNull).ok(`/dev/pts/\d+`, `Ss\+`)

		inside := `m=` + testkit.Binary(t) + `; $m path n1 n2; $m logs n3; $m pingall n1 n2; echo piped | $m exec n1 -- sh -c 'cat; hostname; exit 5' || echo "status $?"`
		l.sh("n2", inside).ok("shortest: +n1 > n2", "from b", "2 of 2", "^piped\nn1\nstatus 5$")

		l.sh("n3", "ip link set radio0 down").ok()
		l.do("why", "n1", "n3").ok("n3's interface radio0 is down")
		l.do("power", "n3", "off").ok()
		l.says("exit 1", "exec", "n3", "--", "pgrep", "-f", "^sleep 600|meshlab node ")
		l.do("power", "n3", "on").ok()
		l.reaches("n1", "n3")
		l.sh("n2", "pkill -KILL -f 'meshlab node [-]'").ok()
		l.says("the daemon of n2 on the machine b was killed", "status")
		l.do("down").ok()
	})
}

func TestAnotherDaemonRoutesOnACluster(t *testing.T) {
	onCluster(t, func(cluster) {
		l := up(t, scenario(t, line+`command = "babeld -H 0.2 -h 0.2 -S $MESHLAB_DIR/state radio0"`), onTwoMachines...)
		l.reaches("n1", "n3")
		l.do("routes", "n3").ok("n1 +n2")
		l.do("path", "n1", "n3").ok("in use: +n1 > n2 > n3")
		l.do("power", "n3", "off").ok()
		l.says("exit 1", "exec", "n3", "--", "sh", "-c", "ip route | grep -q 'proto babel'")
		l.do("power", "n3", "on").ok()
		l.says("10.0.0.2 via", "exec", "n3", "--", "ip", "route")
		if problems := l.status().Problems; len(problems) > 0 {
			t.Errorf("problems: %q", problems)
		}
		l.sh("n1", "pkill -STOP babeld").ok()
		l.says("the daemon of n1 on the machine a stalled", "status")
		l.do("down").ok()
	})
}

func TestALostMachineIsNamedAndMakesTheRunInvalid(t *testing.T) {
	onCluster(t, func(c cluster) {
		file := scenario(t, `checks = [{ on = "n1", run = "touch up; until test -e lost; do sleep 0.05; done" }]`+line+tolerant)
		test := prepare(t, testkit.Binary(t), append([]string{"test", file, "--lab", "lossy"}, onTwoMachines...)...).start()
		l := lab{t, "lossy"}
		testkit.Eventually(t, patience, "the check to run", func() bool { return len(must(filepath.Glob(filepath.Dir(file)+"/up"))) > 0 })
		check(syscall.Kill(c.find("b", "meshlab-nodes"), syscall.SIGKILL))
		l.says("the machine b was lost.*Slurm may have ended the job", "status")
		l.do("why", "n1", "n3").ok("n3 counts as off, since its machine was lost")
		l.sh("n3", "true").exits(1, "the machine b was lost")
		check(os.WriteFile(filepath.Join(filepath.Dir(file), "lost"), nil, 0o644))
		test.wait().exits(4, "^ok +n1", "INVALID.*\n +the machine b was lost")
		c.awaitEmpty()

		meshlab(t, "up", file, "--machines", "2").exits(2, "add --slurm")
		meshlab(t, "up", file, "--slurm", "--machines", "3").exits(3, "more machines or time than its partition allows")
		meshlab(t, "up", file, "--slurm", "--machines", "4").exits(2, "3 nodes can run on other machines")
		meshlab(t, append([]string{"up", file, "--partition", "absent"}, onTwoMachines...)...).exits(3, "partition.*absent")
		meshlab(t, append([]string{"up", file, "--set", `nodes.0.private=["/etc/passwd"]`}, onTwoMachines...)...).exits(2, "on the machine [ab]: .*not a folder")
	})
}

func TestWhatOnlyTheLoginNodeHasIsNamed(t *testing.T) {
	onCluster(t, func(cluster) {
		const file, binary = "/run/own/scenario.toml", "/run/own/meshlab" // Each machine has a /run of its own.
		check(os.Mkdir(filepath.Dir(file), 0o755))
		check(os.WriteFile(file, []byte(`programs = [{ on = "n3", run = "true" }]`+line), 0o644))
		check(os.WriteFile(binary, must(os.ReadFile(testkit.Binary(t))), 0o755))
		words := append([]string{"up", file}, onTwoMachines...)
		meshlab(t, words...).ok("the machine b has no folder /run/own")
		meshlab(t, "down").ok()
		run(t, binary, words...).exits(3, "meshlab must be at the same path")
		meshlab(t, append(words, "--listen", "127.0.0.1:0")...).exits(3, "give --listen an address that the cluster's machines can reach")
	})
}

func TestAMachineThatIsCutOffIsNamed(t *testing.T) {
	onCluster(t, func(cluster) {
		l := up(t, scenario(t, line), onTwoMachines...)
		run(t, "ip", "link", "set", "to-b", "nomaster").ok()
		l.says("INVALID(?s:.*)the connection to the machine b stalled", "status")
		l.says(`b holds 2 nodes, with a round trip of \d{3,}\.`, "status")
		l.sh("n1", "true").ok()
		if testkit.Long() {
			l.says(`the machine b was lost .*did not answer`, "status")
			l.do("down").ok()
		}
		run(t, "ip", "link", "set", "to-b", "master", "cluster").ok()
		if !testkit.Long() {
			l.reaches("n1", "n3")
		}
		l.do("down").ok()
	})
}

func TestALabLeavesNothingOnAClusterHoweverItEnds(t *testing.T) {
	onCluster(t, func(c cluster) {
		l, file := lab{t, "scenario"}, scenario(t, `programs = [{ on = "n3", run = "setsid sleep 600 & sleep 600" }]`+line)
		start := func() *process {
			return prepare(t, testkit.Binary(t), append([]string{"up", file, "--foreground"}, onTwoMachines...)...).start()
		}
		kill := func(machine, command string) { check(syscall.Kill(c.find(machine, command), syscall.SIGKILL)) }
		ends := map[string]func(up *process){
			"down":             func(*process) { l.do("down").ok() },
			"Ctrl-C":           func(up *process) { up.interrupt().ok() },
			"SIGKILL":          func(up *process) { check(up.Process.Kill()) },
			"scancel":          func(*process) { run(t, "scancel", "--name=meshlab-scenario").ok() },
			"SIGKILL for srun": func(*process) { kill("", "srun") },
			"SIGKILL for the parts": func(*process) {
				kill("a", testkit.Binary(t)+" --as=meshlab-part")
				kill("b", "meshlab-nodes")
			},
		}
		for _, name := range slices.Sorted(maps.Keys(ends)) {
			t.Log(name)
			up := start()
			up.await("Ctrl-C")
			ends[name](up)
			if strings.Contains(name, "scancel") || strings.Contains(name, " for ") { // The lab stays, to say what happened.
				l.says("(?s)the machine [ab] was lost.*the machine [ab] was lost", "status")
				l.do("down").ok()
			}
			up.wait()
			testkit.Eventually(t, patience, "the job to end", func() bool { return run(t, "squeue", "--noheader").stdout == "" })
			l.do("down").ok()
			c.awaitEmpty()
		}

		run(t, "scontrol", "update", "PartitionName=main", "State=DOWN").ok()
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
			queued := start()
			queued.await("waiting for its machines")
			check(queued.Process.Signal(signal))
			queued.wait()
			l.do("down").ok()
			c.awaitEmpty()
		}
		run(t, "scontrol", "update", "PartitionName=main", "State=UP").ok()

		for round, random := 0, rand.New(rand.NewPCG(3, 3)); testkit.Long() && round < 30; round++ {
			up := start()
			time.Sleep(time.Duration(random.Int64N(int64(600 * time.Millisecond))))
			check(up.Process.Signal([]os.Signal{os.Kill, os.Interrupt}[round%2]))
			up.wait()
			l.do("down").ok()
			c.awaitEmpty()
		}
	})
}

func TestALabRunsInsideAnAllocationAndTakesAGuest(t *testing.T) {
	onCluster(t, func(c cluster) {
		script := `M up $0 --slurm --machines 2 --listen 192.0.2.1:0
			M invite laptop | nsenter --net --target $1 M join &
			until M exec n1 -- ping -c 1 -w 1 laptop; do sleep 0.1; done
			squeue --noheader --format=jobs:%i; M down; wait`
		run(t, "salloc", "--nodes=2", "sh", "-ec", strings.ReplaceAll(script, "M ", testkit.Binary(t)+" "), scenario(t, withLaptop), c.slurmd("b")).
			ok("1 received", `^jobs:1\n[^j]`, "The lab is down")
	})
}

func TestAnOrdinaryUserSpreadsALabOverACluster(t *testing.T) {
	withUsers(t, map[string]string{"with-slurm": withSlurm}, func(owner, _ user) {
		asOwner := fmt.Sprintf("setpriv --reuid %d --regid %[1]d --clear-groups env PATH=/tmp/bin:$PATH", owner.id)
		script := `cd /tmp
			USER sh -ec 'meshlab up chain3.toml --slurm --machines 2
				meshlab exec n3 -- sh -c "id -u; ping -c 1 -w 30 n1"; yes | meshlab exec n3 -- yes | head -n 1
				meshlab status; squeue; meshlab down'
			while squeue --noheader | grep -q .; do sleep 0.1; done
			chmod 600 /dev/net/tun
			nsenter --mount --target 1 sh -c 'mount -n -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200'
			USER meshlab up chain3.toml --slurm --machines 2`
		run(t, "/tmp/bin/with-slurm", "sh", "-ec", strings.ReplaceAll(script, "USER", asOwner)).
			exits(3, "^65534$", "1 received", "b holds 2 nodes", "is down", "on the machine [ab]: radios need /dev/net/tun")
	})
}
