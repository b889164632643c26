package testnet

import (
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

// A lateStarter gives a restarted router a clock that starts at zero again, as
// a restarted daemon has.
type lateStarter struct {
	router protocols.Router
	born   time.Duration
}

// Router returns a node's router as NewRouter made it.
func (n *Net) Router(node int) protocols.Router {
	if late, ok := n.Routers[node].(lateStarter); ok {
		return late.router
	}
	return n.Routers[node]
}

func (l lateStarter) Send(now time.Duration, packet []byte) { l.router.Send(now-l.born, packet) }

func (l lateStarter) Receive(now time.Duration, f protocols.Frame) { l.router.Receive(now-l.born, f) }

func (l lateStarter) Failed(now time.Duration, f protocols.Frame) { l.router.Failed(now-l.born, f) }

func (l lateStarter) Wake(now time.Duration) { l.router.Wake(now - l.born) }

func (l lateStarter) Routes(now time.Duration) []protocols.Route {
	return l.router.Routes(now - l.born)
}

func (l lateStarter) Deadline() time.Duration {
	return min(l.router.Deadline(), protocols.Never-l.born) + l.born
}
