package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/lab"
	"github.com/meshlab-emu/meshlab/emu/internal/live/nodefs"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/rootless"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/reexec"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// A part is two processes. The one that Slurm starts stays in the machine's network, and only
// makes sockets there. Its child holds the nodes in namespaces of its own, with all its files in
// memory, so the kernel clears everything however the child ends.
var (
	part    = reexec.Register("meshlab-part", runPart)
	holding = reexec.Register("meshlab-nodes", hold)
)

// socketsFD is where the child finds its parent.
const socketsFD = 3

func host() string {
	name, _ := os.Hostname()
	return cmp.Or(os.Getenv("SLURMD_NODENAME"), name, "unnamed")
}

// runPart is what srun starts. The ticket is on standard input.
func runPart(catalog.Catalog) int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	defer stop()
	if err := machine.Err(machine.Access()...); err != nil {
		return fail(err)
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fail(err)
	}
	self, err := os.Executable()
	if err != nil {
		return fail(err)
	}
	runtime.LockOSThread() // The child is killed when this thread ends.
	child := holding.Command("/proc/self/exe", self)
	child.Stdin, child.Stderr, child.ExtraFiles = os.Stdin, os.Stderr, []*os.File{os.NewFile(uintptr(pair[1]), "sockets")}
	child.SysProcAttr = rootless.Apart()
	child.SysProcAttr.Pdeathsig = syscall.SIGKILL
	if err := child.Start(); err != nil && os.Geteuid() != 0 {
		return fail(machine.Err(machine.UserNamespaceRefused(err)))
	} else if err != nil {
		return fail(err)
	}
	go makeSockets(pair[0])
	defer context.AfterFunc(ctx, func() { _ = child.Process.Signal(syscall.SIGTERM) })()
	if _ = child.Wait(); child.ProcessState.ExitCode() < 0 {
		return fail(errors.New(child.ProcessState.String()))
	}
	return child.ProcessState.ExitCode()
}

func fail(err error) int {
	if err != nil {
		fmt.Fprintf(os.Stderr, "on the machine %s: %v\n", host(), err)
	}
	return problem.Code(err)
}

// makeSockets answers each request, which is an address family, with a new TCP socket.
func makeSockets(child int) {
	for family := []byte{0}; ; {
		if n, err := unix.Read(child, family); errors.Is(err, unix.EINTR) {
			continue
		} else if n != 1 {
			return
		}
		var rights []byte
		fd, err := unix.Socket(int(family[0]), unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err == nil {
			rights = unix.UnixRights(fd)
		}
		_ = unix.Sendmsg(child, family, rights, nil, unix.MSG_NOSIGNAL) // The child may have ended.
		unix.Close(fd)
	}
}

// outerNetwork connects from the parent's network.
type outerNetwork struct{ mu sync.Mutex }

func (o *outerNetwork) connect(ctx context.Context, address string) (net.Conn, error) {
	dialer := net.Dialer{Control: func(network, _ string, own syscall.RawConn) error {
		outer, err := o.socket(network)
		if err != nil {
			return err
		}
		defer unix.Close(outer)
		failure := own.Control(func(fd uintptr) { err = unix.Dup3(outer, int(fd), unix.O_CLOEXEC) })
		return errors.Join(failure, err)
	}}
	return dialer.DialContext(ctx, "tcp", address)
}

func (o *outerNetwork) socket(network string) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	family, rights := []byte{unix.AF_INET}, make([]byte, unix.CmsgSpace(4))
	if network == "tcp6" {
		family[0] = unix.AF_INET6
	}
	if _, err := unix.Write(socketsFD, family); err != nil {
		return 0, err
	}
	_, length, _, _, err := unix.Recvmsg(socketsFD, family, rights, unix.MSG_CMSG_CLOEXEC)
	if messages, _ := unix.ParseSocketControlMessage(rights[:length]); len(messages) == 1 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
			return fds[0], nil
		}
	}
	return 0, cmp.Or(err, fmt.Errorf("this machine gives no socket for %s", network))
}

func hold(protocols catalog.Catalog) int {
	unix.CloseOnExec(socketsFD)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	defer stop()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // Any caller that hangs up early causes one.
	text, _ := io.ReadAll(io.LimitReader(os.Stdin, remote.MaxTicket))
	ticket, err := remote.ParseTicket(string(text))
	if err != nil || ticket.Node != "" {
		return fail(problem.Inputf("this command is for Slurm to start; use `meshlab up FILE --slurm --machines N`"))
	}
	// Of the many addresses of a login node, this is the one that srun itself is reached at.
	if _, port, _ := net.SplitHostPort(ticket.Addresses[0]); len(ticket.Addresses) > 1 {
		if launcher := strings.TrimSpace(os.Getenv("SLURM_LAUNCH_NODE_IPADDR")); launcher != "" {
			ticket.Addresses = append([]string{net.JoinHostPort(launcher, port)}, ticket.Addresses...)
		}
	}
	if err := nodefs.OwnRun(); err != nil && os.Geteuid() != 0 {
		return fail(machine.Err(machine.UserNamespaceRefused(err)))
	} else if err != nil {
		return fail(fmt.Errorf("mounting /run: %w", err))
	}
	rank, _ := strconv.Atoi(os.Getenv("SLURM_PROCID"))
	return fail(lab.ServePart(ctx, lab.PartOptions{
		Ticket: ticket, Hello: remote.Hello{Host: host(), Rank: rank}, Connect: new(outerNetwork).connect, Executable: os.Args[1], Protocols: protocols,
	}))
}
