package dsr

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/internal/neighbours"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// helloState senses neighbours as section 4 of the local recovery paper does.
// A HELLO is a DSR header with only padding in it, broadcast for one hop.
type helloState struct {
	next       time.Duration
	neighbours neighbours.Table
}

func (r *router) startHellos() {
	if r.HelloInterval > 0 {
		r.hello.next = r.wakeAt(r.config.Jitter(r.HelloInterval))
	}
}

// helloTimeout allows half an interval for the last beacon to wait in a queue.
func (r *router) helloTimeout() time.Duration {
	return r.HelloInterval*time.Duration(r.HelloLoss) + r.HelloInterval/2
}

func (r *router) beacon() {
	if r.HelloInterval == 0 {
		return
	}
	for _, lost := range r.hello.neighbours.Expire(r.now, r.helloTimeout()) {
		r.breakLink(lost.Addr, r.self)
	}
	r.wakeAt(r.hello.neighbours.Deadline(r.helloTimeout()))
	if r.due(r.hello.next) {
		r.startMessage(&r.out, wire.Broadcast, 1)
		r.broadcast(r.out.Finish(header.NoNext, nil))
		// A little jitter keeps two hidden neighbours from colliding every time.
		spread := r.HelloInterval / 10
		r.hello.next = r.wakeAt(r.now + r.HelloInterval - spread/2 + r.config.Jitter(spread))
	}
}

// silent reports whether a node's HELLOs would have been heard by now, and were not.
func (r *router) silent(node wire.Addr) bool {
	if r.HelloInterval == 0 || r.now < r.helloTimeout() {
		return false
	}
	_, heard := r.hello.neighbours.Find(node)
	return !heard
}
