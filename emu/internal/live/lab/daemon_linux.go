package lab

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/mobileip"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

// daemonEnvironment keeps a thousand daemons small: each is one loop.
var daemonEnvironment = []string{"GOMAXPROCS=1", "GODEBUG=memprofilerate=0"}

// runOurDaemon runs `meshlab node` until the boot or the daemon ends.
func (s *supervisor) runOurDaemon(n *node, boot *boot) error {
	if boot.ctx.Err() != nil {
		return nil
	}
	link := &daemonLink{node: n, boot: boot, hub: s.hub, messages: s.messages, hungUp: make(chan struct{})}
	output, err := n.log.open()
	if err != nil {
		return err
	}
	var pid int
	s.spawner.do(func() { pid, link.fd, err = s.spawnDaemon(n, boot, output) })
	if output.Close(); err != nil {
		return err
	}
	s.loop.with(func(time.Duration) {
		boot.pid, boot.link = pid, link
		err = s.loop.watch(link.fd, link.read)
	})
	if err != nil {
		unix.Close(link.fd)
		return errors.Join(err, reap(pid))
	}
	select {
	case <-boot.ctx.Done():
	case <-link.hungUp:
		awaitExit(pid)
	}
	s.loop.with(func(time.Duration) {
		s.loop.forget(link.fd)
		boot.link = nil
	})
	defer unix.Close(link.fd)
	return reap(pid)
}

// spawnDaemon returns the daemon's pid and our end of its control socket. It
// avoids os/exec, which would hold a further descriptor for every child.
func (s *supervisor) spawnDaemon(n *node, boot *boot, output *os.File) (pid, control int, err error) {
	nothing, err := os.Open(os.DevNull)
	if err != nil {
		return 0, 0, err
	}
	defer nothing.Close()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, 0, err
	}
	defer unix.Close(pair[1])
	if err := n.shell.AdoptChildren(); err != nil {
		unix.Close(pair[0])
		return 0, 0, err
	}
	err = namespace.Do(n.namespace, func() (err error) {
		pid, err = syscall.ForkExec(s.options.Executable, daemonCommand(s.options.Executable, s.nodes.scenario, n, boot), &syscall.ProcAttr{
			Dir: "/", Env: append(n.shell.Variables(), daemonEnvironment...),
			Files: []uintptr{nothing.Fd(), output.Fd(), output.Fd(), uintptr(pair[1])},
			// A group of its own keeps Ctrl-C from it, so that the lab decides the order of shutdown.
			Sys: &syscall.SysProcAttr{Setpgid: true},
		})
		return err
	})
	if err != nil {
		unix.Close(pair[0])
		return 0, 0, &exec.Error{Name: s.options.Executable, Err: err}
	}
	return pid, pair[0], nil
}

func daemonCommand(executable string, s *topologies.Scenario, n *node, boot *boot) []string {
	words := []string{
		executable, "node",
		"--address", fmt.Sprintf("%s/%d", n.Address, s.Network().Bits()),
		"--seed", strconv.FormatUint(s.Seed, 10), "--control-fd", "3",
	}
	for radio := range n.spec.Channels {
		words = append(words, "--interface", machine.RadioName(radio))
	}
	config := world.RouterConfig(s, n.index)
	if config.Rate > 0 {
		words = append(words, "--rate", fmt.Sprintf("%fbit", config.Rate), "--broadcast-rate", fmt.Sprintf("%fbit", config.BroadcastRate))
	}
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"--link-feedback", config.Feedback}, {"--one-way", config.OneWay}, {"--static-macs", !s.ARP}, {"--ipv6", s.IPv6},
		{"--fresh-network", boot.first}, {"--default-route", hasGateway(s)}, {"--gateway=" + n.spec.Wired.String(), n.spec.Wired.IsValid()},
	} {
		if flag.set {
			words = append(words, flag.name)
		}
	}
	words = append(words, mobileFlags(world.MobileConfig(s, n.index))...)
	return append(words, routingFlags(s.RoutingOf(n.index), boot.began)...)
}

// routingFlags passes a node's choice to a daemon whose clock starts at a time of the lab's.
func routingFlags(routing catalog.Choice, began time.Duration) []string {
	words := []string{
		"--protocol", routing.Protocol.Name,
		"--profile", routing.Profile.String(), "--metric", routing.Metric.String(),
		"--confirm-attempts", strconv.Itoa(routing.ConfirmAttempts),
		"--drop-duplicates=" + strconv.FormatBool(routing.DropDuplicates), "--pace-bursts=" + strconv.FormatBool(routing.PaceBursts),
		"--flood-hop-limit", strconv.Itoa(routing.FloodHopLimit),
	}
	if m := routing.Misbehaviour.From(began); m.Model != catalog.Honest {
		words = append(words, "--misbehave", fmt.Sprintf("%d %g %d %d", m.Model, m.Share, m.Start, m.Stop))
	}
	unchanged := routing.WithProfile(routing.Profile).Settings
	if reflect.DeepEqual(routing.Settings, unchanged) {
		return words
	}
	defaults := catalog.Keys(unchanged)
	for i, key := range catalog.Keys(routing.Settings) {
		if key.Value != defaults[i].Value {
			words = append(words, "--set", key.Name+"="+key.Value)
		}
	}
	return words
}

func mobileFlags(config mobileip.Config) (words []string) {
	if config.HomeAgent.IsValid() {
		return []string{"--home-agent=" + config.HomeAgent.String(), "--mobile-key=" + config.Key, "--registration-lifetime=" + config.Lifetime.String()}
	}
	if config.Agent.IsValid() {
		words = append(words, "--agent="+config.Agent.String())
	}
	for _, address := range slices.SortedFunc(maps.Keys(config.Keys), netip.Addr.Compare) {
		words = append(words, fmt.Sprintf("--mobile-node=%s=%s", address, config.Keys[address]))
	}
	return words
}

// wasKilled reports whether a daemon was ended from outside, and not by a fault of its own.
func wasKilled(end error) bool {
	const byShell = 128 // A shell adds this to the signal that ended its child.
	exit, ok := errors.AsType[*exec.ExitError](end)
	if !ok {
		return false
	}
	signals := []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP}
	// Only the end of our own daemon can be a success, and it ends so only when it is told to.
	return exit.Success() || slices.Contains(signals, exit.Sys().(syscall.WaitStatus).Signal()) ||
		slices.Contains(signals, syscall.Signal(exit.ExitCode()-byShell))
}

// awaitExit gives a daemon that has hung up a moment to say why, and leaves it to be reaped.
func awaitExit(pid int) {
	for deadline := time.Now().Add(2 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		var info unix.Siginfo
		if unix.Waitid(unix.P_PID, pid, &info, unix.WEXITED|unix.WNOHANG|unix.WNOWAIT, nil) != nil || info.Signo != 0 {
			return
		}
	}
}

// reap ends a child and says how it ended. Until then its pid cannot be reused.
// A child that is already exiting keeps its own status.
func reap(pid int) error {
	child, _ := os.FindProcess(pid) // It cannot fail on Unix.
	_ = child.Kill()
	state, err := child.Wait()
	return cmp.Or(err, error(&exec.ExitError{ProcessState: state}))
}
