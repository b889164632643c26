package node

import (
	"cmp"
	"errors"
	"os"
	"os/signal"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/crash"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// announce says that the daemon runs, and why it may seem not to.
func (d *daemon) announce() {
	c := d.config
	c.logf("%s is running on %s; %s has address %v and MTU %d",
		c.Routing.Protocol.Name, strings.Join(c.Interfaces, ", "), meshdevice.Name, c.Address, d.meshConfig().MTU())
	if c.IPv6 {
		c.logf("%s also has address %v", meshdevice.Name, wire.AddrOf(c.Address.Addr()).IPv6())
	}
	if quiet := c.Routing.Settings.Traits().QuietAfterRestart; quiet > 0 && !c.FreshNetwork {
		hint := ""
		if d.control == nil { // Under a lab, the flags are not the user's to give.
			hint = "; --fresh-network skips that wait"
		}
		c.logf("%s keeps quiet for %v, in case others remember an earlier life of this node%s", c.Routing.Protocol.Name, quiet, hint)
	}
}

// listenForSignals passes SIGUSR1 on to the loop. It also catches SIGPIPE, by
// which a closed log would end the daemon before it could clean up.
func (d *daemon) listenForSignals() (stop func()) {
	caught := make(chan os.Signal, 1)
	d.signals = make(chan os.Signal, 1)
	signal.Notify(caught, unix.SIGUSR1, unix.SIGPIPE)
	go func() {
		for s := range caught {
			select {
			case d.signals <- s:
				d.doorbell.ring()
			default:
			}
		}
	}()
	return func() {
		signal.Stop(caught)
		close(caught)
	}
}

func (d *daemon) answerDoor() error {
	d.doorbell.silence()
	if d.ctx.Err() != nil {
		return errStopped
	}
	if len(d.signals) > 0 && <-d.signals == unix.SIGUSR1 {
		d.logRoutes()
		d.logCounts()
	}
	return nil
}

func (d *daemon) logRoutes() {
	routes := d.routes()
	d.config.logf("routes: %d", len(routes))
	for _, route := range routes {
		d.config.logf("  %v via %v, hops: %d", route.Destination, route.NextHop, route.Hops)
	}
}

func (d *daemon) logCounts() {
	for _, counter := range d.config.Routing.Protocol.Counters {
		d.config.logf("counted %d %s", d.counters.untold[counter], counter)
	}
}

// reportPanic, when deferred, turns a panic into an error. The calls are logged
// first, since a lab shows only the end of the log.
func (d *daemon) reportPanic(err *error) {
	if cause := recover(); cause != nil {
		c := d.config
		report := crash.Scene{Protocol: c.Routing.Protocol.Name, Node: cmp.Or(os.Getenv("MESHLAB_NODE"), c.Address.Addr().String()), At: d.now + d.journal.offset, Seed: c.Seed}.Report(cause)
		c.logf("%s", report.Calls)
		*err = errors.New(report.Headline)
	}
}
