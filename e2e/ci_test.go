//go:build linux

package e2e

import (
	"encoding/xml"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/topologies"
)

// The long examples run shortened in the simulator's tests.
func TestShortExamplesPassLive(t *testing.T) {
	live(t)
	for _, example := range topologies.Examples() {
		s := must(topologies.Load(example.Name + ".toml"))
		if len(s.Flows) > 0 && s.Duration > time.Minute {
			continue
		}
		t.Run(example.Name, func(t *testing.T) {
			t.Parallel()
			meshlab(t, "test", example.Name+".toml").ok("passed.*fidelity valid")
		})
	}
}

func TestFailedChecksExplainThemselves(t *testing.T) {
	live(t)
	dir := t.TempDir()
	file := scenario(t, `
		events = [{ at = "0s", do = "move n3 900 0" }]
		programs = [{ on = "n2", run = "echo hello; sleep 0.5; touch $MESHLAB_DIR/flag" }, { on = "n3", run = "iperf33 -s" }]
		checks = [
			{ name = "waits", on = "n2", run = "test -e $MESHLAB_DIR/flag", within = "60s" },
			{ name = "expects failure", on = "n1", run = "ping -c 1 -W 0.2 n3", fails = true },
			{ name = "matches", on = "n1", run = "hostname", matches = "^n1" },
			{ name = "unreachable <&>", on = "n1", run = "printf '\\033\\377'; ping -c 1 -W 0.2 n3" },
			{ name = "mismatch", on = "n1", run = "hostname", matches = "n2" },
			{ name = "hangs", on = "n1", run = "setsid sleep 607 & sleep 607", timeout = "300ms", fails = true },
			{ name = "misspelt", on = "n1", run = "pnig n3", fails = true },
			{ name = "cleaned up", on = "n1", run = "! grep -qsa '^sleep.607' /proc/[0-9]*/cmdline" },
		]`+line+tolerant)
	test := prepare(t, testkit.Binary(t), "test", file, "--junit", dir+"/new/junit.xml", "--out", dir+"/out", "--set", "radio.delay=1 ms")
	test.Env = append(os.Environ(), "SUDO_UID=1234", "SUDO_GID=1234")
	test.start().wait().exits(1, "^ok +waits", "^ok +expects failure", "^ok +matches", "^ok +cleaned up",
		"^FAIL +unreachable", "100% packet loss", "why n1 n3:", "nothing that matches", "timed out after 300ms", "could not be run", "`iperf33 -s` on n3 ended",
		`To repeat: sudo meshlab test \S+ --protocol dsr --seed 1 --set 'radio.delay=1 ms'`)

	run(t, "xmllint", "--noout", "--schema", filepath.Join(testkit.Root(), "e2e/testdata/junit.xsd"), dir+"/new/junit.xml").ok()
	var report struct {
		Suite struct {
			Tests    int `xml:"tests,attr"`
			Failures int `xml:"failures,attr"`
		} `xml:"testsuite"`
	}
	if check(xml.Unmarshal(must(os.ReadFile(dir+"/new/junit.xml")), &report)); report.Suite.Tests != 8 || report.Suite.Failures != 4 {
		t.Errorf("JUnit counts %+v", report.Suite)
	}
	var kept []string
	check(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch owned := must(entry.Info()).Sys().(*syscall.Stat_t).Uid == 1234; {
		case path != dir && !owned:
			t.Errorf("the sudo user does not own %s", path)
		case path != dir && !strings.Contains(path, ".written"):
			kept = append(kept, entry.Name())
		}
		return err
	}))
	if got, want := strings.Join(kept, " "), "new junit.xml out scenario n1.log n2.log n3.log result.json scenario.pcapng"; got != want {
		t.Errorf("the sudo user owns %q, want %q", got, want)
	}
}

func TestMeaninglessTestsAreRefusedBeforeAnyStarts(t *testing.T) {
	t.Parallel()
	marker := filepath.Join(t.TempDir(), "ran")
	good := scenario(t, fmt.Sprintf(`checks = [{ on = "n1", run = "touch %s" }]`, marker)+line)
	for checks, want := range map[string]string{
		``:                                       "no ..checks",
		`checks = [{ on = "n4", run = "true" }]`: "n4",
		`checks = [{ metric = "delivery_rato", min = 1 }]`: "delivery_ratio",
	} {
		meshlab(t, "test", good, scenario(t, checks+line)).exits(2, want)
	}
	if _, err := os.Stat(marker); err == nil {
		t.Error("the good scenario ran first")
	}
}

func TestDaemonThatDiesFailsTheTest(t *testing.T) {
	live(t)
	file := scenario(t, `checks = [{ on = "n1", run = "touch die; until test -e dying; do sleep 0.05; done; sleep 1" }]`+line+`
		[[nodes]]
		at = [0, 50]
		command = "until test -e die; do sleep 0.05; done; echo out of cheese; touch dying; exit 5"`+tolerant)
	meshlab(t, "test", file, "--set", "checks.0.at=10ms").exits(1, "daemon of n4 ended.*exit status 5", "out of cheese")
}

func TestStoppedLabIsInvalid(t *testing.T) {
	live(t)
	file := scenario(t, `checks = [{ on = "n1", run = "touch started; until test -e resumed; do sleep 0.05; done; false" }]`+line)
	test := prepare(t, testkit.Binary(t), "test", file).start()
	testkit.Eventually(t, patience, "the check to start", func() bool {
		_, err := os.Stat(filepath.Join(filepath.Dir(file), "started"))
		return err == nil
	})
	suspend(test.Process.Pid)
	check(os.WriteFile(filepath.Join(filepath.Dir(file), "resumed"), nil, 0o644))
	test.wait().exits(4, "INVALID", "the lab process stalled for", "reduce")
}

func TestStoppedDaemonIsInvalid(t *testing.T) {
	live(t)
	l := up(t, scenario(t, line))
	l.reaches("n1", "n3")
	suspend(l.status().Nodes[1].PID)
	testkit.Eventually(t, patience, "the stall to show", func() bool { return !l.status().Fidelity.Valid })
	l.do("status").ok("INVALID", "daemon of n2 stalled")
}

// suspend is the fault under test, not a wait.
func suspend(pid int) {
	check(syscall.Kill(pid, syscall.SIGSTOP))
	time.Sleep(1100 * time.Millisecond)
	check(syscall.Kill(pid, syscall.SIGCONT))
}

// Not parallel: it takes the machine on purpose.
func TestOverloadedLabIsInvalid(t *testing.T) {
	testkit.NeedRoot(t)
	file := scenario(t, `
		duration = "600ms"
		traffic = [{ from = "n1", to = "n3", size = 1000, interval = "1us", start = "400ms" }]
		checks = [{ metric = "sent", min = 1 }]`+line)
	r := decode[measure.Result](meshlab(t, "test", file, "--json", "--protocol", "dsdv", "--set", "radio.rate=unlimited").exits(4, "reduce"))
	if r.Fidelity.Valid || r.Drops[measure.RadioLoss] > 0 || r.Sent != r.Delivered+r.InFlight+r.Lost() {
		t.Errorf("%+v\n%+v", r.Figures, r.Fidelity)
	}
}

func TestFramesLostInAKernelQueueAreCounted(t *testing.T) {
	live(t)
	l := up(t, scenario(t, line+tolerant), "--protocol", "none", "--set", "radio.rate=unlimited")
	const sent, tapQueue = 1500, 1000
	sender, pid := must(l.api().Dial(t.Context(), "n1", "udp", "n2:7000")), l.status().PID
	defer sender.Close()
	listenUDP(t, l.api(), "n2", 7000)
	check(syscall.Kill(pid, syscall.SIGSTOP))
	testkit.Eventually(t, patience, "every thread of the lab to stop", func() bool {
		return run(t, "sh", "-c", fmt.Sprintf("grep -h ^State /proc/%d/task/*/status | grep -v stopped", pid)).stdout == ""
	})
	for range sent {
		must(sender.Write([]byte("x")))
	}
	check(syscall.Kill(pid, syscall.SIGCONT))
	testkit.Eventually(t, patience, "the drops to show", func() bool { return l.status().Fidelity.OverloadDrops > 0 })
	if fidelity := l.status().Fidelity; fidelity.Valid || fidelity.OverloadDrops != sent-tapQueue {
		t.Errorf("%+v, want %d drops", fidelity, sent-tapQueue)
	}
}

func TestAnEventThatNeverHappensIsListedAsSkipped(t *testing.T) {
	file := scenario(t, `events = [{ at = "100s", do = "power n2 off" }]
		checks = [{ on = "n1", run = "true", at = "1ms" }]
		nodes = [{ count = 2, line = { spacing = 100 } }]
		`+tolerant)
	junit := t.TempDir() + "/junit.xml"
	const skipped = "the event `power n2 off` at 100 s comes after the last check"
	run(t, testkit.Binary(t), "test", file, "--junit", junit).ok("skipped: " + skipped)
	run(t, "cat", junit).ok(`skipped="1"`, skipped)
}
