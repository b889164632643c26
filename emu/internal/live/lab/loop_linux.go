package lab

import (
	"errors"
	"fmt"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/fidelity"
	"github.com/meshlab-emu/meshlab/emu/internal/live/light"
	"github.com/meshlab-emu/meshlab/emu/internal/model/observe"
	"github.com/meshlab-emu/meshlab/emu/internal/model/world"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// bufferSize takes any frame, whatever MTU a program gives its radio.
const bufferSize = 64<<10 + 64

// batch is the most that one descriptor yields in a turn, so that a node that
// floods its radio cannot starve the others.
const batch = 64

// The loop advances the world in real time. It waits for its next deadline on a
// timerfd, because Go's own timers are late by about a millisecond. Every method
// but open, run, with, stop and close needs mu.
type loop struct {
	mu sync.Mutex
	clock
	world     *world.World
	observer  *observe.Observer
	stopwatch *stopwatch
	// light is nil in a lab without light nodes.
	light *light.Routers
	// flush writes the frames that ports have held back for the end of a turn.
	flush func(now time.Duration)
	// heldMesh is the one light node's device that may be doing so too.
	heldMesh *meshdevice.Device

	epoll, timer int
	readers      []func() // by descriptor
	buffer       []byte
	// armed is when the timer fires, unless it has fired since it was set.
	armed, nextTick time.Duration
	fired, stopping bool
	stopped         chan struct{}
	// All that nodes sent before readUpTo has been read. backlog says that this turn left some.
	readUpTo time.Duration
	backlog  bool
	// overdueSince is when this process was paused. It is Never once all that came during the pause has been read.
	overdueSince, resumedAt time.Duration
}

func (p *loop) open(s *topologies.Scenario, w *world.World, observer *observe.Observer) error {
	epoll, epollErr := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	timer, timerErr := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	stopwatch, watchErr := newStopwatch(fidelity.New(s, observer.HeldUp), len(s.Endpoints))
	*p = loop{
		clock: clock{zero: make(chan struct{})}, world: w, observer: observer, stopwatch: stopwatch, epoll: epoll, timer: timer,
		buffer: make([]byte, bufferSize), fired: true, overdueSince: linkshaper.Never, stopped: make(chan struct{}),
	}
	if err := errors.Join(epollErr, timerErr, watchErr, p.watch(timer, func() { p.fired = true })); err != nil {
		p.close()
		return fmt.Errorf("making the event loop: %w", err)
	}
	go p.run()
	return nil
}

// with runs work with the world up to date and the loop held still.
func (p *loop) with(work func(now time.Duration)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.light == nil {
		work(p.catchUp())
	} else { // Only the loop's own goroutine calls light routers, since only it can be replaced.
		p.tick(p.now())
		work(p.world.Now())
	}
	p.endTurn()
}

// runLightRouters also starts the loop again whenever one of them keeps it for good.
func (p *loop) runLightRouters(routers *light.Routers) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.light = routers
	go routers.Watch(p.stopped, func() {
		p.fired = true
		p.endTurn()
		p.mu.Unlock()
		go p.run()
	})
}

// watch calls read whenever fd has input. A call may be spurious.
func (p *loop) watch(fd int, read func()) error {
	if err := unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}); err != nil {
		return err
	}
	for len(p.readers) <= fd {
		p.readers = append(p.readers, nil)
	}
	p.readers[fd] = read
	return nil
}

func (p *loop) forget(fd int) {
	_ = unix.EpollCtl(p.epoll, unix.EPOLL_CTL_DEL, fd, nil) // fails only if it is forgotten already
	p.readers[fd] = nil
}

func (p *loop) run() {
	defer close(p.stopped)
	events := make([]unix.EpollEvent, 128)
	var polledAt time.Duration
	for running := true; running; {
		ready := p.wait(events)
		p.mu.Lock()
		if running = !p.stopping; running {
			p.backlog = ready == len(events)
			for _, event := range events[:ready] {
				if read := p.readers[event.Fd]; read != nil {
					read()
				}
			}
			now := p.catchUp()
			if !p.backlog && ready > 0 { // All that was waiting at the last turn's end has been read.
				if p.readUpTo = polledAt; polledAt >= p.resumedAt {
					p.overdueSince = linkshaper.Never
				}
			}
			p.endTurn()
			polledAt = now
		}
		p.mu.Unlock()
	}
}

// wait spends its first millisecond in a raw system call. Under load, Go's
// scheduler would otherwise move the loop from thread to thread between frames.
func (p *loop) wait(events []unix.EpollEvent) int {
	if ready, errno := rawPoll(p.epoll, events, 1); errno == 0 && ready > 0 {
		return ready
	}
	late, _ := unix.EpollWait(p.epoll, events, -1)
	return max(late, 0)
}

// drain passes a turn's worth of a descriptor's datagrams to take. It reports
// whether more may be waiting, and whether the other end is gone.
func (p *loop) drain(fd int, take func(now time.Duration, datagram []byte)) (backlog, gone bool) {
	for range batch {
		n, errno := nonBlocking(unix.SYS_READ, fd, p.buffer)
		if errno != 0 || n == 0 {
			return false, errno != unix.EAGAIN && errno != unix.EINTR
		}
		now := p.catchUp()
		take(now, p.buffer[:n])
		if p.started {
			p.advance(now) // A frame that takes no airtime is delivered before the next read.
		}
	}
	p.backlog = true
	return true, false
}

// catchUp does all that is due, and returns the time up to which it has.
func (p *loop) catchUp() time.Duration {
	now := p.now()
	if !p.started || p.stopping {
		return now
	}
	p.tick(now)
	p.advance(now)
	return now
}

func (p *loop) advance(now time.Duration) {
	if p.light != nil {
		p.light.Advance(now)
	}
	p.world.Advance(now)
}

// tick comes regularly, and so reveals a pause of this process even while the radio is idle.
func (p *loop) tick(now time.Duration) {
	if p.started && !p.stopping && now >= p.nextTick {
		interval := p.stopwatch.Interval()
		if p.stopwatch.LabLate(p.nextTick, now); now-p.nextTick > interval {
			p.overdueSince, p.resumedAt = min(p.overdueSince, p.nextTick), now
		}
		p.nextTick = now + interval
		p.stopwatch.look(now, p.readUpTo)
	}
}

// endTurn writes what was held back, and makes sure that the timer fires by the next deadline.
func (p *loop) endTurn() {
	if !p.started || p.stopping {
		return
	}
	p.flush(p.now())
	p.flushMesh()
	deadline := min(p.world.Next(), p.nextTick)
	if p.light != nil {
		deadline = min(deadline, p.light.Next())
	}
	if p.fired || deadline < p.armed {
		p.armed, p.fired = deadline, false
		p.setTimer(deadline - p.now())
	}
}

func (p *loop) flushMesh() {
	if p.heldMesh != nil {
		p.heldMesh.Flush()
		p.heldMesh = nil
	}
}

// setTimer also clears the last expiry, which saves reading it.
func (p *loop) setTimer(wait time.Duration) {
	// Zero would disarm it. With a valid descriptor and time it cannot fail.
	_ = unix.TimerfdSettime(p.timer, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(max(wait.Nanoseconds(), 1))}, nil)
}

// stop freezes the world, after which no descriptor of a node is read or written.
func (p *loop) stop() {
	p.mu.Lock()
	p.stopping = true
	p.setTimer(0)
	p.mu.Unlock()
	<-p.stopped
}

func (p *loop) close() {
	unix.Close(p.epoll)
	unix.Close(p.timer)
	unix.Close(p.stopwatch.epoll)
}

// verdict says whether to believe the run so far.
func (p *loop) verdict(now time.Duration) *measure.Fidelity {
	p.stopwatch.look(now, p.readUpTo)
	return p.stopwatch.Verdict(now, p.observer.MachineEffect())
}

// nonBlocking reads or writes without telling Go's scheduler, which would hand
// the processor to another thread and back for nothing.
func nonBlocking(call uintptr, fd int, b []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	return int(n), errno
}

// rawPoll is epoll_wait, likewise without telling the scheduler.
func rawPoll(epoll int, events []unix.EpollEvent, timeoutMS uintptr) (int, unix.Errno) {
	ready, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(epoll), uintptr(unsafe.Pointer(&events[0])), uintptr(len(events)), timeoutMS, 0, 0)
	return int(ready), errno
}
