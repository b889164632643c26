package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

const (
	maxRequest = 16 << 20
	// closeTimeout is how long a caller may take to read its last answers at shutdown.
	closeTimeout = time.Second
)

// A Server answers calls, each on a goroutine of its own.
type Server struct {
	handlers map[string]handler
	// Otherwise, if set, opens the way to a server for the calls that this one does not handle.
	Otherwise func(context.Context) (Duplex, error)
	stop      context.CancelFunc
	calls     sync.WaitGroup
}

// A Duplex is a connection whose two directions end apart.
type Duplex interface {
	io.ReadWriteCloser
	CloseWrite() error
}

type handler func(ctx context.Context, argument json.RawMessage, files []*os.File, c *conn) error

// NewServer returns a server that handles nothing yet.
func NewServer() *Server {
	return &Server{handlers: map[string]handler{}, stop: func() {}}
}

// Listen starts answering. The socket's folder decides who may call.
func (s *Server) Listen(socket string) error {
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	if err != nil {
		return err
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	context.AfterFunc(ctx, func() { listener.Close() })
	s.calls.Go(func() {
		for {
			switch accepted, err := listener.AcceptUnix(); {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				time.Sleep(50 * time.Millisecond) // out of descriptors until a call ends
			default:
				s.calls.Go(func() { s.serve(ctx, &conn{UnixConn: accepted}) })
			}
		}
	})
	return nil
}

// Close ends every call and waits for them. It may be repeated.
func (s *Server) Close() {
	s.stop()
	s.calls.Wait()
}

func (s *Server) serve(ctx context.Context, conn *conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now().Add(closeTimeout)) })()
	var call request
	err := json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&call)
	attached := Attached{conn.takeFiles()}
	defer attached.Close()
	if err != nil {
		return
	}
	wanted, hangUp := context.WithCancel(ctx)
	defer hangUp()
	s.calls.Go(func() {
		_, _ = io.Copy(io.Discard, conn.UnixConn)
		hangUp()
	})

	err = fmt.Errorf("this lab was started by another version of meshlab, which has no %q; take it down and up again", call.Method)
	if handler, known := s.handlers[call.Method]; known {
		err = handler(wanted, call.In, attached.Files, conn)
	} else if s.Otherwise != nil && len(attached.Files) == 0 {
		err = s.passOn(wanted, call, conn)
	}
	var last reply
	if err != nil {
		last = reply{Error: err.Error(), Code: problem.Code(err)}
	}
	_ = conn.send(last, nil) // a caller that has left needs no answer
}

// passOn has the other server answer. The caller reads no further than that one's last reply.
func (s *Server) passOn(ctx context.Context, call request, caller *conn) error {
	other, err := s.Otherwise(ctx)
	if err != nil {
		return err
	}
	defer other.Close()
	if err := json.NewEncoder(other).Encode(call); err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = other.CloseWrite() })()
	_, err = io.Copy(caller.UnixConn, other)
	return cmp.Or(err, ErrNoAnswer)
}
