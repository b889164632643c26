package guest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/machine"
)

// stopPatience is how long a daemon may take to end by itself.
const stopPatience = 5 * time.Second

var errDaemon = errors.New("the routing daemon ended")

// An order switches the node on, or off if it has no flags.
type order struct {
	life  uint32
	flags []string
}

// A daemon runs `meshlab node` while the lab has the node switched on.
type daemon struct {
	guest  *guest
	node   remote.GuestNode
	lab    string
	orders chan order

	// These are nil while it is off.
	process *exec.Cmd
	hungUp  <-chan struct{}
	control int
	// undo puts back the settings that a daemon which is killed would leave changed.
	undo func()
}

func newDaemon(g *guest, node remote.GuestNode, lab string) *daemon {
	return &daemon{guest: g, node: node, lab: lab, orders: make(chan order, 1)}
}

// order does not block. It replaces an order that has not been carried out.
func (d *daemon) order(o order) {
	select {
	case <-d.orders:
	default:
	}
	d.orders <- o
}

// obey carries out orders until ctx ends.
func (d *daemon) obey(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			_ = d.stop() // It was asked to end.
			return nil
		case <-d.hungUp:
			return fmt.Errorf("%w (%w)", errDaemon, d.stop())
		case o := <-d.orders:
			if err := d.carryOut(o); err != nil {
				return errors.Join(fmt.Errorf("%w before it began: %w", errDaemon, err), d.stop())
			}
		}
	}
}

func (d *daemon) carryOut(o order) error {
	name := d.guest.ticket.Node
	switch {
	case len(o.flags) == 0:
		_ = d.stop() // It was asked to end.
		d.guest.say("The lab has switched %s off.", name)
		return nil
	case d.process != nil && o.flags[0] == remote.Resume:
		d.guest.relay.Renew(d.node.Index, o.life)
		d.guest.say("Connected again.")
		return nil
	case d.node.Routed:
		_ = d.stop() // The lab has switched it off and on.
		if err := d.start(o); err != nil {
			return err
		}
	}
	d.guest.say("This machine is %s of lab %s, at %s. Ctrl-C leaves.", name, d.lab, d.node.Address.Addr())
	return nil
}

// The flags of `meshlab node` that a lab may set, which do nothing to this machine, and those that it may not.
var (
	settings = []string{"--seed", "--rate", "--broadcast-rate", "--protocol", "--profile", "--metric", "--confirm-attempts", "--flood-hop-limit", "--misbehave", "--set"}
	switches = []string{"--link-feedback", "--one-way", "--static-macs", "--fresh-network", "--drop-duplicates", "--pace-bursts"}
	// These are replaced by this machine's own choices.
	ownSettings = []string{"--address", "--interface", "--control-fd"}
	ownSwitches = []string{"--default-route", "--ipv6", remote.Resume}
)

// arguments returns the daemon's, given the flags that the lab would give one of its own.
func arguments(node remote.GuestNode, flags []string) ([]string, error) {
	words := []string{"node", "--address=" + node.Address.String(), "--control-fd=3", "--prefix-only", fmt.Sprint("--ipv6=", node.IPv6)}
	for radio := range node.Radios {
		words = append(words, "--interface="+machine.RadioName(radio))
	}
	for ; len(flags) > 0; flags = flags[1:] {
		switch name, _, _ := strings.Cut(flags[0], "="); {
		case slices.Contains(switches, name):
			words = append(words, flags[0])
		case slices.Contains(ownSwitches, name):
		case len(flags) > 1 && slices.Contains(settings, flags[0]):
			words, flags = append(words, flags[0]+"="+flags[1]), flags[1:]
		case len(flags) > 1 && slices.Contains(ownSettings, flags[0]):
			flags = flags[1:]
		default:
			return nil, fmt.Errorf("the lab asks for %q, which a guest does not allow", flags[0])
		}
	}
	return words, nil
}

func (d *daemon) start(o order) error {
	words, err := arguments(d.node, o.flags)
	if err != nil {
		return err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return err
	}
	theirs := os.NewFile(uintptr(pair[1]), "control")
	defer theirs.Close()
	process := exec.Command(d.guest.Executable, words...)
	process.Dir, process.Env, process.Stderr, process.ExtraFiles = "/", []string{"GOMAXPROCS=1"}, d.guest.Log, []*os.File{theirs}
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // A group of its own keeps Ctrl-C from it.
	d.undo = remember("ipv4/udp_early_demux")
	if err := process.Start(); err != nil {
		return errors.Join(err, unix.Close(pair[0]))
	}
	d.process, d.control = process, pair[0]
	if err := awaitReady(d.control); err != nil {
		return err
	}
	if d.hungUp, err = d.guest.relay.Adopt(d.node.Index, o.life, d.control); err != nil {
		return err
	}
	return routeToWired(d.node)
}

// awaitReady waits for the daemon's first message, and leaves it to be read.
func awaitReady(control int) error {
	waiting := []unix.PollFd{{Fd: int32(control), Events: unix.POLLIN}}
	for {
		switch ready, err := unix.Poll(waiting, int(time.Minute/time.Millisecond)); {
		case errors.Is(err, unix.EINTR):
		case ready != 1 || waiting[0].Revents != unix.POLLIN:
			return errors.New("it did not get ready")
		default:
			return nil
		}
	}
}

// stop returns how the daemon ended, if there was one.
func (d *daemon) stop() error {
	if d.process == nil {
		return nil
	}
	if d.hungUp != nil {
		d.guest.relay.Release(d.node.Index)
	}
	unix.Close(d.control) // This tells it to end.
	process := d.process
	defer time.AfterFunc(stopPatience, func() { _ = process.Process.Kill() }).Stop()
	_ = process.Wait()
	d.undo()
	d.process, d.hungUp = nil, nil
	return &exec.ExitError{ProcessState: process.ProcessState}
}

// remember returns a function that gives a setting the value that it has now.
func remember(key string) func() {
	value, err := machine.ReadSysctl(key)
	return func() {
		if err == nil {
			_ = machine.WriteSysctl(key, value) // If it cannot be written, the daemon has not changed it.
		}
	}
}
