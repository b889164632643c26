package lab

import (
	"context"
	"io"
	"net"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

// meshlab's commands work inside a node on a cluster too. They find a control socket of the part's, which
// passes most calls on as they are. Those that start a program have files, and so become orders to the lab.

// describe is for the part's record. To a command there, every node is the lab's to reach.
func (h *holder) describe() []labdir.Node {
	nodes := h.nodes.describe()
	for i := range nodes {
		nodes[i].Far = true
	}
	return nodes
}

func (h *holder) passOnCalls(dir labdir.Dir) error {
	lab := &peer{name: "the lab's machine", dial: h.dialAsCaller, closing: h.tasks.ctx.Done()}
	(&launcher{provider: &provider{nodes: h.nodes}, via: lab}).handleCalls(h.server)
	h.server.Otherwise = func(ctx context.Context) (control.Duplex, error) {
		stream, err := h.dialAsCaller(ctx)
		if err != nil {
			return nil, err
		}
		_ = stream.Send(order{Call: true}) // If that fails, so will the call.
		return untilClosing{stream, context.AfterFunc(h.tasks.ctx, func() { stream.Close() })}, nil
	}
	return h.server.Listen(dir.Socket())
}

// untilClosing is a stream that the part's end would close, until it is closed itself.
type untilClosing struct {
	*remote.Stream
	forget func() bool
}

func (u untilClosing) Close() error {
	u.forget()
	return u.Stream.Close()
}

func (h *holder) dialAsCaller(ctx context.Context) (*remote.Stream, error) {
	ticket, hello := h.Ticket, h.Hello
	hello.IsCaller = true
	stream, _, err := ticket.Dial(ctx, h.Connect, hello)
	return stream, err
}

// serveCaller is the lab's end of such a call.
func (ps *parts) serveCaller(ctx context.Context, stream *remote.Stream) {
	var o order
	if stream.Send(remote.Welcome{}) != nil || stream.Receive(&o) != nil || stream.SetDeadline(time.Time{}) != nil {
		return
	}
	if o.Call {
		joinToSocket(stream, ps.socket)
		return
	}
	n, err := ps.launcher.find(ps.launcher.provider.nodes.all[o.Node].Name)
	if err != nil {
		_ = stream.Send(report{End: new(endingOf(err))}) // One who has left needs no answer.
		return
	}
	(&job{node: n, stream: stream}).serve(ctx, o)
}

func joinToSocket(stream *remote.Stream, socket string) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return // The caller learns that the lab does not answer.
	}
	defer conn.Close()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = io.Copy(stream, conn) // Either side may hang up as it likes.
		_ = stream.CloseWrite()
	}()
	_, _ = io.Copy(conn, stream)
	_ = conn.CloseWrite()
	<-answered
}
