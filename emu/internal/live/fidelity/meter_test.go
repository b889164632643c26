package fidelity

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/nodelink"
	"github.com/meshlab-emu/meshlab/topologies"
)

const ms = time.Millisecond

// rig is a meter for n1, n2 and n3, of which n3 runs a command if asked.
type rig struct {
	*Meter
	t     *testing.T
	holds []hold
}

func newRig(t *testing.T, command string) *rig {
	r := &rig{t: t}
	r.Meter = New(&topologies.Scenario{
		Fidelity:  topologies.Fidelity{MaxLatenessP99: 20 * ms, MaxStall: 500 * ms, MaxOverloadShare: 0.001},
		Endpoints: []topologies.Endpoint{{Name: "n1"}, {Name: "n2"}, {Name: "n3"}, {Name: "wired"}},
		Nodes:     []topologies.Node{{}, {}, {Command: command}},
	}, func(node int, since, until time.Duration) {
		r.holds = append(r.holds, hold{node, since, until - since})
	})
	return r
}

// expect checks that the verdict has one piece of advice for each phrase.
func (r *rig) expect(now time.Duration, traffic Traffic, phrases ...string) *measure.Fidelity {
	r.t.Helper()
	v := r.Verdict(now, traffic)
	if v.Valid != (len(phrases) == 0) || !slices.EqualFunc(v.Advice, phrases, strings.Contains) {
		r.t.Fatalf("got %+v, want %q", v, phrases)
	}
	return v
}

func turn(start, end time.Duration, frames, packets, sent uint16) nodelink.Turn {
	return nodelink.Turn{Due: start, Start: start, End: end, Frames: frames, Packets: packets, Sent: sent, Drained: true}
}

func TestLatenessIsEachFramesWaitForItsSlowestListener(t *testing.T) {
	for seed := range uint64(40) {
		random, r := rand.New(rand.NewPCG(seed, 0)), newRig(t, "")
		wait := func() time.Duration {
			if random.IntN(300) == 0 {
				return time.Duration(random.IntN(100)) * ms
			}
			return time.Duration(random.IntN(500)) * time.Microsecond
		}
		var truth []time.Duration
		var now time.Duration
		for frame := range 1 + random.Uint64N(6000) {
			now += time.Second
			sender, lab, slowest := wait(), wait(), time.Duration(0)
			r.Offered(frame+1, sender)
			for node := range random.IntN(4) {
				end := now + lab + wait()
				r.Handed(node, Input{Frame: frame + 1, Late: sender, Due: now, Written: now + lab})
				r.Handled(node, turn(end, end, 1, 0, 0))
				slowest = max(slowest, end-now)
			}
			truth = append(truth, sender+slowest)
		}
		slices.Sort(truth)
		r.Verdict(now, Traffic{}) // Asking must change nothing.
		v := r.Verdict(now, Traffic{})
		for _, c := range []struct{ got, percent int64 }{{v.LatenessP50US, 50}, {v.LatenessP99US, 99}, {v.LatenessMaxUS, 100}} {
			want := truth[(int64(len(truth))*c.percent+99)/100-1].Microseconds()
			if c.got < want*98/100-1 || c.got > want*102/100+1 {
				t.Fatalf("seed %d: percentile %d of %d frames is %d µs, want %d", seed, c.percent, len(truth), c.got, want)
			}
		}
	}
}

func TestOneFrameIsHeldToTheLimit(t *testing.T) {
	for _, c := range []struct {
		written, end time.Duration
		advice       []string
	}{
		{1000 * ms, 1020 * ms, nil},
		{1001 * ms, 1021 * ms, []string{"wait was 21ms, for the daemon of n2 from 1.0 s"}},
		{1200 * ms, 1201 * ms, []string{"wait was 201ms, for the lab process from 1.0 s"}},
	} {
		r := newRig(t, "")
		r.Handed(1, Input{Frame: 1, Due: time.Second, Written: c.written})
		r.Handled(1, turn(c.end, c.end, 1, 0, 0))
		r.expect(time.Hour, Traffic{}, c.advice...)
		if want := []hold{{1, time.Second, c.end - time.Second}}; !slices.Equal(r.holds, want) {
			t.Errorf("held up %v, want %v", r.holds, want)
		}
	}
}

func TestWaitsThatAreNotOverCount(t *testing.T) {
	for name, hand := range map[string]func(*Meter, int, Input){"frame": (*Meter).Handed, "datagram": (*Meter).Originated} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "")
			hand(r.Meter, 1, Input{Frame: 1, Late: 0, Due: 2000 * ms, Written: 2001 * ms})
			r.expect(2020*ms, Traffic{})
			r.expect(2100*ms, Traffic{}, "100ms, for the daemon of n2 from 2.0 s")
			r.Waiting(2501*ms, 1)
			r.expect(2501*ms, Traffic{}, "hundred")
			r.Waiting(2600*ms, 1)
			if v := r.expect(2600*ms, Traffic{}, "daemon of n2 stalled for 599ms from 2.0 s", "hundred"); v.StallMaxUS != 599_000 {
				t.Errorf("%+v", v)
			}
		})
	}
}

func TestIdleDaemonThatIsFrozenStalls(t *testing.T) {
	r := newRig(t, "")
	r.Waiting(1000*ms, 0)
	r.Idle(0, 0)
	r.Waiting(3000*ms, 0)
	r.Waiting(3500*ms, 0)
	r.expect(3500*ms, Traffic{})
	r.Handled(0, turn(3600*ms, 3600*ms, 0, 0, 0))
	r.expect(3600*ms, Traffic{}, "daemon of n1 stalled for 600ms from 3.0 s")
}

func TestBusyDaemonThatGetsOnDoesNotStall(t *testing.T) {
	r := newRig(t, "")
	for now := ms; now < 2*time.Second; now += 100 * ms {
		r.Waiting(now, 0)
		r.Handled(0, nodelink.Turn{Due: now, Start: now, End: now + ms})
	}
	r.expect(2*time.Second, Traffic{})
}

func TestWhatTheKernelDroppedDoesNotWait(t *testing.T) {
	r := newRig(t, "")
	r.Handed(0, Input{Frame: 1})
	r.Originated(0, Input{})
	r.Handled(1, turn(0, 0, 0, 0, 1))
	if !r.Busy(0) || !r.Busy(1) || r.Busy(2) {
		t.Fatal("only n1 and n2 have something on its way")
	}
	r.Idle(0, ms)
	if r.Idle(1, 0); r.Busy(0) || !r.Busy(1) {
		t.Fatal("n2's frame may still be unread, and n1 has nothing")
	}
	r.Idle(1, ms)
	if origin := r.Taken(time.Minute, 1, time.Minute); origin.Ready != time.Minute {
		t.Errorf("a later frame has the origin %v", origin)
	}
	r.expect(time.Hour, Traffic{})

	// A daemon that is never idle shows it by a turn that left no input.
	r.Handed(0, Input{Frame: 2, Due: 10 * ms, Written: 10 * ms})
	r.Handled(0, turn(12*ms, 12*ms, 0, 0, 0))
	r.Handled(0, nodelink.Turn{Due: 18 * ms, Start: 18 * ms, End: 18 * ms})
	if !r.Busy(0) {
		t.Fatal("neither turn shows that the frame is gone")
	}
	r.Handled(0, turn(19*ms, 19*ms, 0, 0, 0))
	r.expect(time.Hour, Traffic{})
}

func TestOriginOfASentFrame(t *testing.T) {
	input := Input{Due: 10 * ms, Written: 11 * ms}
	for name, c := range map[string]struct {
		before func(*rig)
		turn   nodelink.Turn
		want   Origin
	}{
		"relayed":     {func(r *rig) { r.Handed(0, input) }, turn(30*ms, 31*ms, 1, 0, 2), Origin{10 * ms, 30 * ms}},
		"traffic":     {func(r *rig) { r.Waiting(5*ms, 0); r.Originated(0, input) }, turn(30*ms, 31*ms, 0, 1, 2), Origin{10 * ms, 10 * ms}},
		"a program's": {func(r *rig) { r.Waiting(5*ms, 0) }, turn(30*ms, 31*ms, 0, 1, 2), Origin{5 * ms, 5 * ms}},
		"by a timer":  {func(*rig) {}, nodelink.Turn{Due: 7 * ms, Start: 30 * ms, End: 31 * ms, Sent: 2}, Origin{7 * ms, 7 * ms}},
		"after a wait that has ended": {func(r *rig) { r.Waiting(5*ms, 0); r.Handled(0, turn(6*ms, 7*ms, 0, 0, 0)) },
			turn(30*ms, 31*ms, 0, 1, 2), Origin{30 * ms, 30 * ms}},
		"come during a long turn": {func(r *rig) { r.Waiting(5*ms, 0); r.Handled(0, turn(4*ms, 29*ms, 0, 0, 0)) },
			turn(30*ms, 31*ms, 0, 1, 2), Origin{5 * ms, 5 * ms}},
		"in the second part of a turn": {func(r *rig) { r.Handed(0, input); r.Handled(0, turn(30*ms, 30*ms, 1, 0, 0)) },
			turn(30*ms, 31*ms, 0, 0, 2), Origin{10 * ms, 30 * ms}},
		"behind more than a queue holds": {func(r *rig) {
			r.Waiting(5*ms, 0)
			for range turnsPerQueue {
				r.Handled(0, nodelink.Turn{Due: 6 * ms, Start: 6 * ms, End: 6 * ms, Packets: 64})
			}
		}, turn(30*ms, 31*ms, 0, 1, 2), Origin{30 * ms, 30 * ms}},
	} {
		r := newRig(t, "")
		c.before(r)
		r.Handled(0, c.turn)
		got := []Origin{r.Taken(40*ms, 0, 39*ms), r.Taken(40*ms, 0, 39*ms), r.Taken(40*ms, 0, 39*ms)}
		if want := []Origin{c.want, c.want, {39 * ms, 39 * ms}}; !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestSlowSenderIsNamed(t *testing.T) {
	for sentAt, culprit := range map[time.Duration]string{1090 * ms: "the daemon of n2", 1010 * ms: "the lab process"} {
		r := newRig(t, "")
		r.Handled(1, nodelink.Turn{Due: 1000 * ms, Start: sentAt, End: sentAt, Sent: 1})
		r.Offered(1, 1100*ms-r.Taken(1100*ms, 1, 1100*ms).Ready)
		r.expect(1100*ms, Traffic{}, "100ms, for "+culprit+" from 1.0 s")
	}
}

func TestMemoryIsBoundedForADaemonThatNeverReads(t *testing.T) {
	r := newRig(t, "")
	for i := range uint64(3 * maxQueued) {
		at := time.Duration(i) * ms
		r.Handed(0, Input{Frame: i + 1, Due: at, Written: at})
		r.Handled(1, turn(at, at, 0, 0, 1))
	}
	if frames, sent := len(r.nodes[0].frames.items), len(r.nodes[1].sent.items); frames > 2*maxQueued+1 || sent > 2*maxQueued+1 {
		t.Errorf("%d frames and %d turns are kept", frames, sent)
	}
	if v := r.expect(3*maxQueued*ms, Traffic{}, "n1 stalled", "hundred"); v.LatenessP50US < 8e6 {
		t.Errorf("%+v", v)
	}
}

func TestLosses(t *testing.T) {
	r := newRig(t, "")
	for range 999 {
		r.Delivered(0, Input{})
		r.Taken(0, 0, 0)
	}
	r.Lost(1000*ms, 0, 1)
	r.Lost(2000*ms, 1, 1)
	if v := r.expect(0, Traffic{Sent: 200, Lost: 2, Blamed: 5, Delay: new(0.25)}); v.OverloadDrops != 7 || *v.MachineDelay != 0.25 {
		t.Errorf("%+v", v)
	}
	r.Lost(3000*ms, 1, 1)
	r.expect(0, Traffic{}, "lost 3 of 2001 frames, most of them at n2 from 2.0 s")

	r = newRig(t, "")
	r.Stalled(2, 4000*ms, 4100*ms)
	r.expect(0, Traffic{Sent: 200, Lost: 3}, "3 of its 200 packets, while the daemon of n3 stalled from 4.0 s")
	r.limits.MaxOverloadShare = 0.02
	r.expect(0, Traffic{Sent: 200, Lost: 4})
}

func TestStallsAndKills(t *testing.T) {
	r := newRig(t, "")
	r.LabLate(1000*ms, 1500*ms)
	r.expect(0, Traffic{})
	r.LabLate(2000*ms, 2501*ms)
	r.Killed(3000*ms, 1)
	r.Killed(4000*ms, 0)
	r.expect(0, Traffic{}, "daemon of n2 was killed at 3.0 s", "lab process stalled for 501ms from 2.0 s")
}

func TestOtherPeoplesDaemon(t *testing.T) {
	if unknown := newRig(t, "").expect(0, Traffic{}).Unknown; unknown != nil {
		t.Errorf("with our daemons alone: %q", unknown)
	}
	r := newRig(t, "babeld")
	r.Waiting(1000*ms, 2)
	r.Handed(2, Input{Frame: 1, Due: 1010 * ms, Written: 1010 * ms})
	blocked := r.Blocked(2)
	r.Released(1050*ms, 2)
	v := r.expect(time.Hour, Traffic{}, "40ms, for the daemon of n3")
	if !blocked || r.Blocked(2) || len(v.Unknown) != 1 || !strings.Contains(v.Unknown[0], "(1 node)") {
		t.Errorf("blocked %v and then %v, %+v", blocked, r.Blocked(2), v)
	}
}

func TestIntervalFollowsTheLimit(t *testing.T) {
	for limit, want := range map[time.Duration]time.Duration{ms: ms, 8 * ms: 2 * ms, time.Minute: 5 * ms} {
		if got := (&Meter{limits: topologies.Fidelity{MaxLatenessP99: limit}}).Interval(); got != want {
			t.Errorf("for %v: %v, want %v", limit, got, want)
		}
	}
}

func TestAFrameThatStillWaitsIsBlamedOnWhoeverKeptItLonger(t *testing.T) {
	for written, culprit := range map[time.Duration]string{140 * ms: "for the daemon of n2", 160 * ms: "for the lab process"} {
		r := newRig(t, "")
		r.Handed(1, Input{Frame: 1, Due: 100 * ms, Written: written})
		r.expect(200*ms, Traffic{}, culprit)
	}
}

func TestAdviceSaysWhyAFrameIsLaterThanAnyWait(t *testing.T) {
	r := newRig(t, "")
	r.Offered(1, 4*ms)
	r.Handed(0, Input{Frame: 1, Late: 4 * ms})
	r.Handled(0, turn(18*ms, 18*ms, 1, 0, 0))
	r.expect(time.Second, Traffic{}, "22ms late or more, with its waits at sender and listener added up (fidelity.max_lateness_p99 is 20ms); the longest single wait was 18ms")
}

func TestLossesOnASilentConnectionAreNotBlamedOnTheLoad(t *testing.T) {
	r := newRig(t, "")
	r.Place(1, &Machine{Name: "the machine b"})
	r.Unanswered(1, 0, time.Second)
	r.expect(time.Second, Traffic{Sent: 10, Lost: 5}, "the machine b stalled for 1s", "from 0.0 s on: look at that machine's load")
}
