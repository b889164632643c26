package linkshaper

import (
	"testing"
	"time"
)

func TestRangeIsInclusive(t *testing.T) {
	c := lossless(Ideal)
	c.Range = 0.3
	tenth := 0.1
	r := newRig(t, line(c, 0, 3*tenth, -0.3001))
	r.send(0, 0, Broadcast, 1000)
	r.expect(t, "", "0s sent #1 attempt 0", "1ms received #1 at 1", "1ms released #1")
}

func TestRetriesThenFailure(t *testing.T) {
	r := newRig(t, line(lossless(Ideal), 0, 121))
	r.send(0, 0, 1, 1000)
	r.expect(t, "",
		"0s sent #1 attempt 0", "1ms missed #1 at 1 out_of_range",
		"1ms sent #1 attempt 1", "2ms missed #1 at 1 out_of_range",
		"2ms sent #1 attempt 2", "3ms missed #1 at 1 out_of_range",
		"3ms failed #1 out_of_range noticed=true", "3ms released #1")
}

func TestWithoutLinkAcksFailureGoesUnnoticed(t *testing.T) {
	c := lossless(Ideal)
	c.LinkAcks = false
	r := newRig(t, line(c, 0, 100))
	r.send(0, 0, -2, 1000)
	r.expect(t, "", "0s sent #1 attempt 0", "1ms failed #1 out_of_range noticed=false", "1ms released #1")
}

func TestOnlyOverhearersOverhear(t *testing.T) {
	config := line(lossless(Ideal), 0, 10, 20, 30, 200)
	config.Nodes[3].Overhears, config.Nodes[4].Overhears = true, true
	r := newRig(t, config)
	r.send(0, 0, 1, 1000)
	r.expect(t, "received", "1ms received #1 at 1", "1ms received #1 at 3")
}

func TestIdealRadiosDoNotContend(t *testing.T) {
	r := newRig(t, line(lossless(Ideal), 0, 100))
	r.send(0, 0, 1, 1000)
	r.send(0, 1, 0, 1000)
	r.expect(t, "received", "1ms received #1 at 1", "1ms received #2 at 0")
}

func TestDelayDoesNotHoldUpTheNextFrame(t *testing.T) {
	c := lossless(Ideal)
	c.Delay = 50 * ms
	r := newRig(t, line(c, 0, 100))
	r.send(0, 0, 1, 1000)
	r.send(0, 0, 1, 1000)
	r.expect(t, "", "0s sent #1 attempt 0", "1ms sent #2 attempt 0",
		"51ms received #1 at 1", "51ms released #1", "52ms received #2 at 1", "52ms released #2")
}

func TestUnlimitedRateKeepsOrder(t *testing.T) {
	c := lossless(Ideal)
	c.Rate, c.Delay, c.Queue = Unlimited, ms, 0
	r := newRig(t, line(c, 0, 100))
	for range 3 {
		r.send(0, 0, 1, 1000)
	}
	r.expect(t, "received", "1ms received #1 at 1", "1ms received #2 at 1", "1ms received #3 at 1")
}

func TestUrgentFramesGoFirstAndPushOutData(t *testing.T) {
	c := lossless(Ideal)
	c.Queue = 3
	r := newRig(t, line(c, 0, 100))
	for _, urgent := range []bool{false, false, false, true, false, true} {
		r.offer(0, Frame{To: 1, Size: 1000, Urgent: urgent})
	}
	if got := r.Queued(0); got != 3 {
		t.Errorf("%d frames wait, want 3", got)
	}
	r.expect(t, "failed", "0s failed #5 queue_full noticed=false", "0s failed #3 queue_full noticed=false")
	r.expect(t, "received", "1ms received #1 at 1", "2ms received #4 at 1", "3ms received #6 at 1", "4ms received #2 at 1")
}

func TestRecallOnFailureCatchesTheNextFrame(t *testing.T) {
	r := newRig(t, line(lossless(Ideal), 0, 500, 100))
	r.react = func(e report) {
		if e.what == "failed" && e.why != Recalled {
			r.Recall(e.at, 0, 0, 1)
		}
	}
	for _, to := range []int{1, 1, 2, 1} {
		r.send(0, 0, to, 1000)
	}
	r.expect(t, "failed", "3ms failed #1 out_of_range noticed=true", "3ms failed #2 recalled noticed=true", "3ms failed #4 recalled noticed=true")
	r.expect(t, "received", "4ms received #3 at 2")
}

func TestLinksOverrideOneDirection(t *testing.T) {
	config := line(lossless(Ideal), 0, 100)
	config.Links = []Link{{From: 0, To: 1, Rate: new(1 * Mbit)}, {From: 0, To: 1, Delay: new(10 * ms)}}
	r := newRig(t, config)
	r.send(0, 0, 1, 1000)
	r.send(0, 1, 0, 1000)
	r.expect(t, "received", "1ms received #2 at 0", "18ms received #1 at 1")
}

func TestOneWayLink(t *testing.T) {
	for _, mac := range []MAC{Ideal, WiFiB} {
		for _, acks := range []bool{true, false} {
			config := line(lossless(mac), 0, 100)
			config.Channels[0].LinkAcks = acks
			config.Links = []Link{{From: 1, To: 0, Loss: new(1.0)}}
			r := newRig(t, config)
			r.send(0, 0, 1, 1000)
			r.Advance(time.Second)
			failed := r.only("failed")
			if len(r.only("received")) != 1 || acks != (len(failed) == 1 && failed[0].why == LinkCut) {
				t.Errorf("%v, link_acks %v: %v", mac, acks, r.reports)
			}
			_, forth := r.Hops(time.Second, 0, 1)
			_, back := r.Hops(time.Second, 1, 0)
			if links := r.Links(time.Second); forth == acks || back || len(links) != 1 {
				t.Errorf("%v, link_acks %v: path forth %v, back %v, links %v", mac, acks, forth, back, links)
			}
		}
	}
}

func TestChannelsAreSeparateButPathsCrossThem(t *testing.T) {
	config := line(lossless(Ideal), 0, 100, 1000, 110)
	long := lossless(Ideal)
	long.Range = 900
	config.Channels = append(config.Channels, long)
	config.Nodes[1].Channels, config.Nodes[2].Channels = []int{0, 1}, []int{1}
	r := newRig(t, config)
	r.offer(0, Frame{Channel: 1, From: 1, To: Broadcast, Size: 1000})
	r.expect(t, "received", "1ms received #1 at 2")
	if hops, ok := r.Hops(ms, 0, 2); hops != 2 || !ok {
		t.Errorf("hops = %d, %v; want 2", hops, ok)
	}
}

func TestPowerOff(t *testing.T) {
	c := lossless(Ideal)
	c.Retries, c.Delay = 0, 10*ms
	r := newRig(t, line(c, 0, 100))
	r.send(0, 1, 0, 1000) // under way when its addressee goes off
	r.send(ms, 0, 1, 2000)
	r.send(ms, 0, 1, 1000)
	r.SetPower(2*ms, 0, false)
	r.send(3*ms, 0, 1, 1000)
	r.send(3*ms, 1, 0, 1000)
	r.SetPower(20*ms, 0, true)
	r.send(20*ms, 1, 0, 1000)
	r.expect(t, "failed", "2ms failed #2 powered_off noticed=false", "2ms failed #3 powered_off noticed=false",
		"3ms failed #4 powered_off noticed=false", "4ms failed #5 powered_off noticed=true", "11ms failed #1 powered_off noticed=false")
	r.expect(t, "received", "31ms received #6 at 0")
}

func TestSetChannel(t *testing.T) {
	r := newRig(t, line(lossless(Ideal), 0, 200))
	wide := lossless(Ideal)
	wide.Range = 200
	if r.SetChannel(0, 0, lossless(WiFiB)) == nil || r.SetChannel(0, 0, Channel{}) == nil || r.SetChannel(0, 1, wide) == nil {
		t.Error("another MAC, bad settings or a missing channel was accepted")
	}
	r.send(0, 0, 1, 1000)
	if err := r.SetChannel(500*us, 0, wide); err != nil {
		t.Fatal(err)
	}
	r.expect(t, "received", "2ms received #1 at 1")
}

func TestOutOfRangeSince(t *testing.T) {
	r := newRig(t, line(lossless(Ideal), 0, 100, 500))
	r.Move(time.Second, 1, Point{X: 300}, 2)
	if _, out := r.OutOfRangeSince(2*time.Second, 0, 1); out {
		t.Error("out of range at 102 m")
	}
	r.send(2*time.Second, 0, 1, 10)
	r.Advance(time.Minute)
	if since, out := r.OutOfRangeSince(time.Minute, 0, 1); !out || since.Round(ms) != 11*time.Second {
		t.Errorf("left at %v, %v; want 11s", since, out)
	}
	if _, known := r.OutOfRangeSince(time.Minute, 0, 2); known {
		t.Error("node 2 left although it was never in range")
	}
}

// probe broadcasts every millisecond, and returns for each listener which frames it heard.
func probe(t *testing.T, config Config, frames int) [][]bool {
	r := newRig(t, config)
	for i := range frames {
		r.send(time.Duration(i)*ms, 0, Broadcast, 10)
	}
	r.Advance(Never)
	heard := make([][]bool, len(config.Nodes))
	for i := range heard {
		heard[i] = make([]bool, frames)
	}
	for _, e := range r.only("received") {
		heard[e.node][e.frame.ID-1] = true
	}
	return heard
}

func share(frames int, holds func(int) bool) float64 {
	count := 0
	for i := range frames {
		if holds(i) {
			count++
		}
	}
	return float64(count) / float64(frames)
}

func TestLossIsDrawnForEachListener(t *testing.T) {
	const frames = 40000
	c := lossless(Ideal)
	c.Loss = 0.2
	heard := probe(t, line(c, 0, 10, 20), frames)
	near(t, "loss", share(frames, func(i int) bool { return !heard[1][i] }), 0.2, 0.04)
	near(t, "loss at both", share(frames, func(i int) bool { return !heard[1][i] && !heard[2][i] }), 0.04, 0.1)
}

func TestBurstsKeepTheMeanLoss(t *testing.T) {
	const frames = 100000
	config := line(lossless(Ideal), 0, 10)
	config.Links = []Link{{From: 0, To: 1, Loss: new(0.25), Burst: new(8 * ms)}}
	heard := probe(t, config, frames)[1]
	lost := share(frames, func(i int) bool { return !heard[i] })
	outages := share(frames, func(i int) bool { return i > 0 && heard[i-1] && !heard[i] })
	near(t, "loss", lost, 0.25, 0.05)
	near(t, "mean outage in ms", lost/outages, 8, 0.05)
}

func TestJitterIsUniformAboveTheDelay(t *testing.T) {
	const frames = 5000
	c := lossless(Ideal)
	c.Rate, c.Delay, c.Jitter = Unlimited, 10*ms, 4*ms
	r := newRig(t, line(c, 0, 10))
	for range frames {
		r.send(0, 0, 1, 10)
	}
	r.Advance(Never)
	got := r.only("received")
	for i, want := range map[int]float64{0: 0.010, frames / 4: 0.011, frames - 1: 0.014} {
		near(t, "a quantile of the delay", got[i].at.Seconds(), want, 0.01)
	}
}

func TestReachesLooksPastPowerAndCuts(t *testing.T) {
	config := line(lossless(Ideal), 0, 100, 200, 300)
	config.Links = []Link{{From: 1, To: 0, Loss: new(1.0)}, {From: 0, To: 3, Always: true}}
	r := newRig(t, config)
	r.SetPower(0, 1, false)
	r.SetLink(0, 0, 1, LinkDown)
	for pair, want := range map[[2]int]bool{{0, 1}: true, {1, 0}: false, {0, 2}: false, {0, 3}: true, {3, 0}: false} {
		if got := r.Reaches(0, pair[0], pair[1]); got != want {
			t.Errorf("Reaches%v = %v", pair, got)
		}
	}
}
