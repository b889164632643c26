package remote

import (
	"errors"
	"io"
	"net"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
)

const (
	// readSize is the most that one call of Receive reads, which bounds its time.
	readSize = 32 << 10
	// maxRecord takes the largest frame with a listener for every node.
	maxRecord        = 256 << 10
	unacknowledgedMS = 60_000
	// congested is the backlog from which frames are better lost than sent late, and hopeless that at which the link is given up.
	congested, hopeless = 4 << 20, 16 << 20
)

// A Link carries records both ways, for an event loop: no method blocks or starts
// a goroutine, so a frame crosses without waking another thread. It has no lock.
type Link struct {
	stream         *Stream
	fd             int
	batch          batch
	parser         parser
	sealed, opened []byte
}

// Link takes the connection from a stream, which it closes, and from Go's poller.
func (s *Stream) Link() (*Link, error) {
	defer s.Close()
	l := &Link{stream: s, parser: parser{limit: maxRecord}, sealed: make([]byte, readSize), opened: make([]byte, readSize)}
	if s.limit < partsLimit {
		l.parser.limit = nodelink.MaxSize
	}
	raw, err := s.socket.Conn.(*net.TCPConn).SyscallConn()
	if err != nil {
		return nil, err
	}
	failure := raw.Control(func(fd uintptr) {
		// Keep-alives are not sent while data waits to be acknowledged, which Linux would repeat for a quarter of an hour.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, unacknowledgedMS)
		l.fd, err = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
	})
	s.socket.inMemory = true
	return l, errors.Join(failure, err)
}

// FD is readable when there is something to Receive.
func (l *Link) FD() int { return l.fd }

// Send adds a record to the batch.
func (l *Link) Send(r Record) { l.batch.add(r) }

// Deliver adds a frame for one radio. Consecutive calls for the same number, unless that is zero, share one copy.
func (l *Link) Deliver(number uint64, frame []byte, node, radio int) {
	l.batch.deliver(number, frame, node, radio)
}

// Congested reports whether so much waits to be sent that frames should be dropped.
func (l *Link) Congested() bool { return len(l.batch.bytes)+len(l.stream.socket.out) > congested }

// Stuck reports whether Flush has left something for its next call.
func (l *Link) Stuck() bool { return len(l.stream.socket.out) > 0 }

// Flush sends the batch, as far as the kernel has room.
func (l *Link) Flush() error {
	if b := &l.batch; len(b.bytes) > 0 {
		if _, err := l.stream.Write(b.bytes); err != nil {
			return err
		}
		b.bytes, b.frame = b.bytes[:0], 0
	}
	s := l.stream.socket
	if len(s.out) == 0 {
		return nil
	}
	n, err := l.transfer(unix.SYS_SENDTO, s.out, unix.MSG_NOSIGNAL)
	if n == len(s.out) {
		s.out = s.out[:0]
	} else if s.out = s.out[n:]; len(s.out) > hopeless {
		return errors.New("it does not read what is sent to it")
	}
	return err
}

// Receive reads once, and passes each whole record to take, for the length of the call. It returns how many bytes it read.
func (l *Link) Receive(take func(*Record) error) (int, error) {
	read, err := l.transfer(unix.SYS_RECVFROM, l.sealed, 0)
	l.stream.socket.in = l.sealed[:read]
	for err == nil {
		var n int
		if n, err = l.stream.Read(l.opened); n > 0 {
			if err := l.parser.feed(l.opened[:n], take); err != nil {
				return read, err
			}
		}
	}
	if errors.Is(err, errDrained) {
		return read, nil
	}
	return read, err
}

// transfer bypasses Go's scheduler, as every call for a frame does.
func (l *Link) transfer(call uintptr, b []byte, flags uintptr) (int, error) {
	n, _, errno := unix.RawSyscall6(call, uintptr(l.fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)), flags|unix.MSG_DONTWAIT, 0, 0)
	switch {
	case errno == unix.EAGAIN || errno == unix.EINTR:
		return 0, nil
	case errno != 0:
		return 0, errno
	case n == 0:
		return 0, io.EOF
	}
	return int(n), nil
}

// Leave says Bye and closes the link. It waits a moment for the other end to close
// first, since a socket that is closed with unread input is reset, and the Bye lost.
func (l *Link) Leave() {
	const tries, waitMS = 50, 20
	l.Send(Record{Kind: Bye})
	for try := 0; try < tries && l.Flush() == nil; try++ {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(l.fd), Events: unix.POLLRDHUP}}, waitMS)
		if _, err := l.transfer(unix.SYS_RECVFROM, l.sealed, 0); err != nil {
			break
		}
	}
	l.Close()
}

// Close drops the connection.
func (l *Link) Close() { unix.Close(l.fd) }
