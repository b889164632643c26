package linkshaper

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// A relay passes each frame on to a random neighbour until its ID, a count of hops, runs out.
type relay struct {
	*Medium
	rng                  *rand.Rand
	attempts, receptions int
}

func (r *relay) Transmitting(time.Duration, *Frame, int)    { r.attempts++ }
func (r *relay) Missed(time.Duration, *Frame, int, Reason)  {}
func (r *relay) Failed(time.Duration, *Frame, Reason, bool) {}
func (r *relay) Released(uint32)                            {}

func (r *relay) Received(at time.Duration, f *Frame, node int) {
	if r.receptions++; node == f.To && f.ID > 1 {
		r.pass(at, node, f.ID-1)
	}
}

func (r *relay) pass(at time.Duration, from int, hops uint32) {
	to := Broadcast
	if near := r.neighbours.of(&r.radios[from]).near; len(near) > 0 {
		to = int(near[r.rng.IntN(len(near))])
	}
	r.Offer(at, Frame{ID: hops, From: from, To: to, Size: 540})
}

func newRelay(tb testing.TB, c Channel, nodes int, model RandomWaypoint) *relay {
	r := &relay{rng: rand.New(rand.NewPCG(1, 1))}
	config := Config{Channels: []Channel{c}}
	for i := range nodes {
		config.Nodes = append(config.Nodes, Node{Mobility: model.Start(model.Area.random(r.rng, 0), 1, i), Channels: []int{0}, Overhears: true})
	}
	var err error
	if r.Medium, err = New(config, r); err != nil {
		tb.Fatal(err)
	}
	return r
}

// packet starts one packet of one of the flows, and asks for its true path as the observer does.
func (r *relay) packet(flows int, perSecond float64) {
	now, from := r.now+seconds(r.rng.ExpFloat64()/perSecond), r.rng.IntN(flows)
	r.Advance(now)
	hops, _ := r.Hops(now, from, len(r.nodes)-1-from)
	r.pass(now, from, uint32(max(hops, 1)))
}

func (r *relay) run(b *testing.B, flows int, perSecond float64) {
	for range 4 * flows {
		r.packet(flows, perSecond)
	}
	r.attempts, r.receptions = 0, 0
	b.ReportAllocs()
	for b.Loop() {
		r.packet(flows, perSecond)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(r.attempts), "ns/attempt")
	b.ReportMetric(float64(b.Elapsed())/float64(r.receptions), "ns/reception")
}

func classicField(tb testing.TB) *relay {
	c := DefaultChannel(WiFiB)
	c.Rate, c.Propagation, c.Loss, c.RTSThreshold = 2*Mbit, TwoRay, 0, 0
	return newRelay(tb, c, 50, RandomWaypoint{Area: Area{1500, 300}, Speed: Speed{1, 20}})
}

func sinrField(tb testing.TB, mac MAC, rate Rate) *relay {
	c := DefaultChannel(mac)
	c.SetReception(SINR)
	c.Propagation, c.Rate, c.AutoRate, c.Loss, c.RTSThreshold = TwoRay, rate, false, 0, 0
	return newRelay(tb, c, 50, RandomWaypoint{Area: Area{1500, 300}, Speed: Speed{1, 20}})
}

func room(tb testing.TB) *relay {
	c := DefaultChannel(Ideal)
	c.Rate, c.Range = 800e3, 3
	return newRelay(tb, c, 24, RandomWaypoint{Area: Area{9, 9}, Speed: Speed{0.3, 0.7}})
}

// An attempt is a whole exchange of RTS, CTS, data and ACK.
func BenchmarkField50(b *testing.B) { classicField(b).run(b, 20, 60) }

func BenchmarkSINRField50(b *testing.B) { sinrField(b, WiFiB, 1*Mbit).run(b, 20, 60) }

func BenchmarkRoom24(b *testing.B) { room(b).run(b, 24, 450) }

// Walking speed, ten neighbours, and one flow of four packets a second for every ten nodes.
// Only the true distances cost more in a larger network: a reception takes as long among 1,000
// nodes as among 100, and about three times that among 10,000.
func BenchmarkScale(b *testing.B) {
	for _, nodes := range []int{100, 1000, 10000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			side := 250 * math.Sqrt(float64(nodes)*math.Pi/10)
			model := RandomWaypoint{Area: Area{side, side}, Speed: Speed{1, 2}, SteadyState: true}
			newRelay(b, DefaultChannel(Ideal), nodes, model).run(b, nodes/10, 0.4*float64(nodes))
		})
	}
}

// The network grows at the same density, so a frame must cost about the same. Count instructions,
// as with Valgrind: the time grows up to fourfold once the nodes no longer fit the processor's cache.
func BenchmarkSINRScale(b *testing.B) {
	for _, nodes := range []int{400, 1600, 6400} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			side := 250 * math.Sqrt(float64(nodes)*math.Pi/10)
			r := newRelay(b, DefaultChannel(WiFiA), nodes, RandomWaypoint{Area: Area{side, side}, Speed: Speed{1, 2}, SteadyState: true})
			for b.Loop() {
				r.pass(r.now+seconds(r.rng.ExpFloat64()/float64(4*nodes)), r.rng.IntN(nodes), 1)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(r.attempts), "ns/attempt")
		})
	}
}

func TestFramesDoNotAllocate(t *testing.T) {
	for _, r := range []*relay{classicField(t), room(t), sinrField(t, WiFiN, 6.5*Mbit)} {
		batch := func() {
			for range 50 {
				r.packet(20, 60)
			}
		}
		for range 200 {
			batch()
		}
		if allocations := testing.AllocsPerRun(100, batch); allocations > 0 {
			t.Errorf("%v: %g allocations for 50 packets", r.channels[0].MAC, allocations)
		}
	}
}
