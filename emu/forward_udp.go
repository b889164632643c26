package emu

import (
	"context"
	"errors"
	"math"
	"net"
	"slices"
	"sync"
	"syscall"
	"time"
)

const (
	maxSessions = 256
	// sessionIdle is the least that a NAT may wait (RFC 4787, 4.3).
	sessionIdle = 2 * time.Minute
)

// ForwardUDP is Forward for a UDP port. Each sender gets a socket of its own in
// the node, until it has been quiet for two minutes. Of more than 256 senders,
// the one that has not sent for longest loses its socket.
func (l *Lab) ForwardUDP(ctx context.Context, outer net.PacketConn, node string, port uint16, refused func(error)) error {
	defer outer.Close()
	if _, err := l.nearby(node); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { outer.Close() })()
	f := udpForwarder{outer: outer, refused: refused, open: func(first []byte) (net.Conn, error) {
		return l.reachServer(ctx, node, "udp", port, func(inner net.Conn) error { return sendFirst(inner, first) })
	}}
	defer f.close()
	for buffer := make([]byte, math.MaxUint16); ; {
		n, sender, err := outer.ReadFrom(buffer)
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		f.pass(sender, buffer[:n])
	}
}

// A udpForwarder keeps a session for each sender. One goroutine owns the list.
type udpForwarder struct {
	outer net.PacketConn
	// open finds the server by sending it a datagram.
	open    func(first []byte) (net.Conn, error)
	refused func(error)
	// sessions has the one that sent last at its end. Some may have ended.
	sessions []session
	replying sync.WaitGroup
}

type session struct {
	sender string
	inner  net.Conn
}

func (f *udpForwarder) pass(sender net.Addr, datagram []byte) {
	name := sender.String()
	if i := slices.IndexFunc(f.sessions, func(s session) bool { return s.sender == name }); i >= 0 {
		s := f.sessions[i]
		f.sessions = slices.Delete(f.sessions, i, i+1)
		if _, err := s.inner.Write(datagram); err == nil {
			_ = s.inner.SetReadDeadline(time.Now().Add(sessionIdle)) // It fails only once the session has ended.
			f.sessions = append(f.sessions, s)
			return
		}
		s.inner.Close()
	}
	inner, err := f.open(datagram)
	if err != nil {
		f.refused(err)
		return
	}
	if len(f.sessions) == maxSessions {
		f.sessions[0].inner.Close()
		f.sessions = slices.Delete(f.sessions, 0, 1)
	}
	f.sessions = append(f.sessions, session{name, inner})
	f.replying.Go(func() { f.reply(inner, sender) })
}

// reply passes the server's datagrams back until the session ends.
func (f *udpForwarder) reply(inner net.Conn, sender net.Addr) {
	defer inner.Close()
	for buffer := make([]byte, math.MaxUint16); ; {
		_ = inner.SetReadDeadline(time.Now().Add(sessionIdle)) // As above.
		n, err := inner.Read(buffer)
		if errors.Is(err, syscall.ECONNREFUSED) {
			f.refused(err)
		}
		if err != nil {
			return
		}
		_, _ = f.outer.WriteTo(buffer[:n], sender) // The sender may be gone.
	}
}

func (f *udpForwarder) close() {
	for _, s := range f.sessions {
		s.inner.Close()
	}
	f.replying.Wait()
}
