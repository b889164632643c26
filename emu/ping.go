package emu

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/pinger"
)

// pingsAtOnce keeps route discoveries from filling the queues that they test.
const pingsAtOnce = 24

// A Ping is the outcome between two nodes.
type Ping struct {
	From     string `json:"from"`
	To       string `json:"to"`
	Answered bool   `json:"answered"`
	// RoundTrip is in seconds, and includes finding the route.
	RoundTrip float64 `json:"round_trip_s,omitempty"`

	to    netip.Addr
	isFar bool
	err   error
}

// PingAll pings every one of the nodes from every other, repeating each second
// for up to patience. The outcomes are in order of source, then destination. A remote
// node is only pinged, since the lab runs nothing there.
func (l *Lab) PingAll(ctx context.Context, nodes []string, patience time.Duration) ([]Ping, error) {
	ends := make([]labdir.Node, len(nodes))
	for i, name := range nodes {
		var err error
		if ends[i], err = l.enterable(name); err != nil {
			return nil, err
		}
	}
	pings := []Ping{}
	for i, from := range ends {
		for j, to := range ends {
			if i != j && !from.Remote {
				pings = append(pings, Ping{From: from.Name, To: to.Name, to: to.Address, isFar: from.Far})
			}
		}
	}
	work := make(chan *Ping)
	var workers sync.WaitGroup
	for range min(pingsAtOnce, len(nodes)*2) {
		workers.Go(func() {
			for p := range work {
				p.err = l.ping(ctx, p, patience)
			}
		})
	}
	// Sources take turns, since protocols limit how fast one node may ask for routes.
	for column := range len(nodes) - 1 {
		for row := 0; row < len(pings)/(len(nodes)-1) && ctx.Err() == nil; row++ {
			work <- &pings[row*(len(nodes)-1)+(column+row)%(len(nodes)-1)]
		}
	}
	close(work)
	workers.Wait()
	err := ctx.Err()
	for _, p := range pings {
		err = cmp.Or(err, p.err)
	}
	return pings, err
}

func (l *Lab) ping(ctx context.Context, p *Ping, patience time.Duration) (err error) {
	var roundTrip time.Duration
	var conn *net.IPConn
	if p.isFar {
		err = control.Ping.Stream(ctx, l.dir.Socket(), control.Pinging{From: p.From, To: p.to, Patience: patience}, func(latest time.Duration) error {
			roundTrip = latest
			return nil
		})
	} else if l.inside(p.From, func() (err error) { // A node that is off has no route at all.
		conn, err = pinger.Open(p.to)
		return err
	}) == nil {
		roundTrip = pinger.RoundTrip(ctx, conn, patience)
	}
	p.Answered, p.RoundTrip = roundTrip > 0, roundTrip.Seconds()
	return l.explain(err)
}
