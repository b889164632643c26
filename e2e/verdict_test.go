//go:build linux

package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// A trial is a drawn scenario, run live and in virtual time.
type trial struct {
	t      *testing.T
	random *rand.Rand
	text   string
	nodes  int
	limit  time.Duration
	lab    lab
	zero   time.Time
	// doubt is by how much the true time zero may lie before zero.
	doubt   time.Duration
	victim  string // a node, or empty for the lab
	stopped [][2]time.Duration
}

const trialLength = 2500 * time.Millisecond

// drawTrial keeps the radio lossless and the nodes still, so that the two clocks differ only by the machine.
func drawTrial(t *testing.T, seed uint64) *trial {
	random := rand.New(rand.NewPCG(seed, 14))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	r := &trial{t: t, random: random, nodes: 3 + random.IntN(4), limit: []time.Duration{20, 20, 10, 50}[random.IntN(4)] * time.Millisecond}
	r.text = fmt.Sprintf(`duration = %q
		routing.protocol = %q
		radio = { mac = %q, range = 120, loss = 0, queue = %s }
		nodes = [{ count = %d, %s }]
		traffic = [{ from = "n1", to = "n%[5]d", size = %[7]s, interval = %q, start = "300ms", stop = "2200ms" }]
		fidelity.max_lateness_p99 = %q`,
		trialLength, pick(meshProtocols...), pick("ideal", "802.11b"), pick("50", "50", "100"),
		r.nodes, pick("line = { spacing = 100 }", "grid = { columns = 3, spacing = 100 }"),
		pick("64", "200"), pick("8ms", "15ms", "40ms", "100ms"), r.limit)
	return r
}

func (r *trial) upTo(d time.Duration) time.Duration { return time.Duration(r.random.Int64N(int64(d))) }

// sleepUntil times a disturbance; it waits for nothing.
func (r *trial) sleepUntil(at time.Duration) {
	time.Sleep(time.Until(r.zero.Add(min(at, trialLength))))
}

// stopAndGo stops a process again and again until the given time. At the trial's end it stays stopped.
func (r *trial) stopAndGo(pid int, stop, run, until time.Duration) {
	for time.Since(r.zero) < min(until, trialLength) {
		check(syscall.Kill(pid, syscall.SIGSTOP))
		from := time.Since(r.zero)
		r.sleepUntil(from + stop)
		to := time.Since(r.zero)
		r.stopped = append(r.stopped, [2]time.Duration{from, to})
		if to < trialLength || r.victim == "" {
			check(syscall.Kill(pid, syscall.SIGCONT))
		}
		r.sleepUntil(to + run)
	}
}

var disturbances = []struct {
	name  string
	apply func(r *trial, pid int, until time.Duration)
}{
	{"frozen", func(r *trial, pid int, until time.Duration) {
		r.stopAndGo(pid, until-time.Since(r.zero), 0, until)
	}},
	{"starved", func(r *trial, pid int, until time.Duration) {
		r.stopAndGo(pid, 30*time.Millisecond+r.upTo(400*time.Millisecond), time.Millisecond+r.upTo(50*time.Millisecond), until)
	}},
	{"slowed", func(r *trial, pid int, until time.Duration) {
		r.stopAndGo(pid, r.upTo(3*r.limit), r.upTo(200*time.Millisecond), until)
	}},
	{"killed", func(r *trial, pid int, _ time.Duration) { check(syscall.Kill(pid, syscall.SIGKILL)) }},
	{"loaded", func(r *trial, _ int, until time.Duration) {
		// Each has a session of its own, or the scheduler might treat them all as one.
		for range 2 + r.random.IntN(30) {
			hog := prepare(r.t, "sh", "-c", "while :; do :; done")
			hog.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
			defer hog.start().wait()
			defer func() { check(hog.Process.Kill()) }()
		}
		r.sleepUntil(until)
	}},
}

// run returns the live result, or false if the lab itself was killed.
func (r *trial) run(disturb func(r *trial, pid int, until time.Duration)) (measure.Result, bool) {
	r.lab = up(r.t, scenario(r.t, r.text))
	// Of a few readings, the earliest time zero has the least of the call's own delay in it.
	api := r.lab.api()
	status := must(api.Status())
	r.zero = time.Now()
	for range 3 {
		asked := time.Now()
		elapsed := time.Duration(must(api.Status()).Time * float64(time.Second))
		if zero := time.Now().Add(-elapsed); zero.Before(r.zero) {
			r.zero, r.doubt = zero, time.Since(asked)
		}
	}
	if pid := status.PID; disturb != nil {
		if i := r.random.IntN(r.nodes + 1); i < r.nodes {
			r.victim, pid = status.Nodes[i].Name, status.Nodes[i].PID
		}
		from := r.upTo(2 * time.Second)
		r.sleepUntil(from)
		disturb(r, pid, from+r.upTo([]time.Duration{200 * time.Millisecond, time.Second, 2 * trialLength}[r.random.IntN(3)]))
	}
	r.sleepUntil(trialLength)
	result, err := api.Result()
	return result, err == nil
}

// spoilt says, without the lab's own evidence, how the machine spoilt the run, if it did.
func (r *trial) spoilt(live measure.Result) string {
	trace := filepath.Join(r.t.TempDir(), "trace")
	// Collisions fall differently in a lab, so it is held to the model's worst luck.
	delivery, slowest := 1.0, 0.0
	seeds := 1
	if strings.Contains(r.text, "802.11") {
		seeds = 12
	}
	for seed := seeds; seed > 0; seed-- { // The lab's own seed comes last, and leaves its trace.
		model := decode[measure.Result](meshlab(r.t, "sim", scenario(r.t, r.text), "--seed", fmt.Sprint(seed), "--json", "--trace", trace).ok())
		if delivery = min(delivery, *model.DeliveryRatio); model.DelayMax != nil {
			slowest = max(slowest, *model.DelayMax)
		}
	}
	if delivery-*live.DeliveryRatio > 0.02 {
		return fmt.Sprintf("it delivered %.3f, and the model at least %.3f", *live.DeliveryRatio, delivery)
	}
	// One late request can delay a quarter of the packets. For half of them, many frames must be late.
	if live.DelayP50 != nil && *live.DelayP50 > slowest+float64(r.nodes)*r.limit.Seconds() {
		return fmt.Sprintf("half of the packets took %.3f s, and the model's slowest %.3f s", *live.DelayP50, slowest)
	}
	if held, frames := r.heldFrames(trace), live.DataTransmissions+live.RoutingTransmissions; 100*held > frames {
		return fmt.Sprintf("%d packets met a stopped process, among %d frames", held, frames)
	}
	return ""
}

// heldFrames counts the model's packets that would have found a process stopped for longer than the limit.
func (r *trial) heldFrames(trace string) int64 {
	const margin = 5 * time.Millisecond // The clocks and the signals are not exact.
	file := must(os.Open(trace))
	defer file.Close()
	held, routedAt := map[string]bool{}, trialLength
	for lines := bufio.NewScanner(file); lines.Scan(); {
		var e struct {
			T                       float64
			Event, Node, To, Packet string
		}
		check(json.Unmarshal(lines.Bytes(), &e))
		// Only the ends are sure to handle a packet, since the live run may have found another route.
		onTheOnlyPath := e.Event == "receive" && e.To == e.Node && e.Packet != "" && strings.Contains(r.text, "line")
		at := time.Duration(e.T * float64(time.Second))
		if e.Event == "deliver" {
			routedAt = min(routedAt, at)
		}
		// A stop that holds up the first search for a route keeps the packets at their source, where they are no frames yet.
		routed := len(r.stopped) > 0 && r.stopped[0][0] > routedAt
		if (e.Event == "send" || routed && (e.Event == "deliver" || onTheOnlyPath)) && (r.victim == "" || r.victim == e.Node) &&
			slices.ContainsFunc(r.stopped, func(s [2]time.Duration) bool { return at > s[0]+r.doubt+margin && at+r.limit+margin < s[1] }) {
			held[e.Packet] = true
		}
	}
	return int64(len(held))
}

// Not parallel: it takes the machine on purpose.
func TestEverySpoiltRunIsInvalid(t *testing.T) {
	testkit.NeedRoot(t)
	rounds := uint64(10)
	if testkit.Long() {
		rounds = 300
	}
	for seed := range rounds {
		disturbance := disturbances[seed%uint64(len(disturbances))]
		t.Run(fmt.Sprint(disturbance.name, seed), func(t *testing.T) {
			t.Parallel()
			r := drawTrial(t, seed)
			live, answered := r.run(disturbance.apply)
			if !answered {
				if state := r.lab.status().State; disturbance.name != "killed" || r.victim != "" || state != "dead" {
					t.Fatalf("the lab gave no result, and is %s", state)
				}
				return
			}
			spoilt := r.spoilt(live)
			t.Logf("victim %q, valid %v, spoilt: %s", r.victim, live.Fidelity.Valid, spoilt)
			if spoilt != "" && live.Fidelity.Valid {
				t.Errorf("valid, though %s\nstopped %q at %v\n%+v\n%s", spoilt, r.victim, r.stopped, live.Fidelity, r.text)
			}
		})
	}
}

// Not parallel: it needs the machine to itself.
func TestUndisturbedRunsAreValid(t *testing.T) {
	testkit.NeedRoot(t)
	rounds := 3
	if testkit.Long() {
		rounds = 100
	}
	var invalid []string
	for seed := range rounds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := drawTrial(t, uint64(1000+seed))
			live, _ := r.run(nil)
			if invalid = append(invalid, strings.Join(live.Fidelity.Advice, "; ")); live.Fidelity.Valid {
				invalid = invalid[:len(invalid)-1]
				if spoilt := r.spoilt(live); spoilt != "" {
					t.Errorf("valid, though %s\n%s", spoilt, r.text)
				}
			}
		})
	}
	if t.Logf("%d of %d invalid", len(invalid), rounds); len(invalid) > (rounds+19)/20 {
		t.Errorf("%d of %d runs were invalid:\n%s", len(invalid), rounds, strings.Join(invalid, "\n"))
	}
}

const relay = `
duration = "1h"
radio = { mac = "802.11b", range = 120, loss = 0 }
routing.protocol = "aodv"
nodes = [{ count = 4, line = { spacing = 100 } }]
`

const steadyFlow = `traffic = [{ from = "n1", to = "n4", size = 100, interval = "5ms" }]` + "\n"

// stutter is the fault under test: a process that is stopped for 400 ms in every 450.
func stutter(pid, times int) {
	for range times {
		check(syscall.Kill(pid, syscall.SIGSTOP))
		time.Sleep(400 * time.Millisecond)
		check(syscall.Kill(pid, syscall.SIGCONT))
		time.Sleep(50 * time.Millisecond)
	}
}

func (l lab) result() measure.Result { return must(l.api().Result()) }

func TestDaemonThatIsFrozenNowIsNamed(t *testing.T) {
	live(t)
	l := up(t, scenario(t, relay+steadyFlow))
	l.reaches("n1", "n4")
	check(syscall.Kill(l.status().Nodes[1].PID, syscall.SIGSTOP))
	testkit.Eventually(t, patience, "the losses to show", func() bool { return l.result().Drops[measure.Overload] > 200 })
	l.do("status").ok("INVALID", `daemon of n2 stalled for .* from \d+\.\d s on`, `STATE.*\n +n2 +\S+ +stopped.*\n$`)
	if why := l.do("why", "n1", "n4").ok("because the machine held up n2", "In the way: the machine held up n2"); strings.Contains(why.stdout, "at n2 for a route") {
		t.Error(why)
	}
}

func TestLossesOfAStarvedDaemonAreTheMachines(t *testing.T) {
	live(t)
	l := up(t, scenario(t, relay+steadyFlow))
	l.reaches("n1", "n4")
	before := l.result()
	stutter(l.status().Nodes[0].PID, 4)
	r := l.result()
	others := r.Lost() - r.Drops[measure.Overload] - (before.Lost() - before.Drops[measure.Overload])
	if r.Fidelity.Valid || r.Drops[measure.Overload] < 40 || others > r.Drops[measure.Overload]/10 {
		t.Errorf("drops %v, before %v, fidelity %+v", r.Drops, before.Drops, r.Fidelity)
	}
	l.do("stats").ok("daemon of n1", "of it the machine's", "should not be quoted")
}

func TestLimitHoldsForAFewFramesOfARealProgram(t *testing.T) {
	live(t)
	for _, c := range []struct{ name, protocol, culprit string }{
		{"the source's daemon", "aodv", "daemon of n1"}, {"the lab", "aodv", "lab process"}, {"the lab, between kernels", "none", "lab process"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			l := up(t, scenario(t, relay+`fidelity = { max_lateness_p99 = "250ms", max_stall = "1m" }`), "--protocol", c.protocol)
			ping := l.background("n1", "exec ping -c 200 -i 0.05 n2")
			ping.await("bytes from")
			status := l.status()
			pid := status.PID
			if c.culprit != "lab process" {
				pid = status.Nodes[0].PID
			}
			stutter(pid, 3)
			ping.interrupt()
			l.do("status").ok("INVALID", "one frame in a hundred .*"+c.culprit)
		})
	}
}

func TestOtherPeoplesDaemonIsJudgedByWhatTheKernelTells(t *testing.T) {
	live(t)
	// The daemon detaches, and stops itself when it is told to.
	file := scenario(t, line+`command = "setsid -f sh -c 'until test -e $MESHLAB_NODE; do sleep 0.05; done; kill -STOP $$'"`+"\n"+`[fidelity]
		max_lateness_p99 = "1m"
		max_stall = "2s"`)
	l := up(t, file)
	l.do("status").ok("fidelity valid", "cannot be known")
	check(os.WriteFile(filepath.Join(filepath.Dir(file), "n2"), nil, 0o644))
	testkit.Eventually(t, patience, "the stall to show", func() bool { return !l.status().Fidelity.Valid })
	l.do("status").ok("daemon of n2 stalled", `STATE.*\n +n2 +\S+ +stopped.*\n$`)
}
