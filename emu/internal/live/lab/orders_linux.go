package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
)

// chunkSize is the most input or output in one message.
const chunkSize = 32 << 10

// A peer is a runner that has another machine do the work: a part for the lab, or the lab for a program in a part.
type peer struct {
	// name is "the machine" and its host name, or "the lab's machine".
	name string
	dial func(context.Context) (*remote.Stream, error)
	// gone is closed when the link to it has ended, and closing when this process begins to close.
	gone    chan struct{}
	closing <-chan struct{}
}

// An order is the first message on a stream to a peer. It has one of Router, Script, Command, Probe and Call.
type order struct {
	Node    int
	Router  *routerOrder     `json:",omitempty"`
	Script  *scriptOrder     `json:",omitempty"`
	Command *control.Program `json:",omitempty"`
	// After a probe, the stream takes another order.
	Probe string          `json:",omitempty"`
	In    json.RawMessage `json:",omitempty"`
	// Call, from a part, joins the rest of the stream to the lab's control socket.
	Call bool `json:",omitempty"`
}

type routerOrder struct {
	Life  uint32
	First bool
	Began time.Duration
}

type scriptOrder struct {
	Text          string
	AwaitChildren bool
	// IsDaemon asks for sightings of it.
	IsDaemon bool
}

// A followUp is a later message from the one who ordered. It sends Stdin only when the last was taken, so that a signal never waits behind it.
type followUp struct {
	Stdin    []byte              `json:",omitempty"`
	StdinEnd bool                `json:",omitempty"`
	Signal   *control.Signalling `json:",omitempty"`
	// Cancel asks for the end, which is still reported.
	Cancel bool `json:",omitempty"`
}

// A report is a message from the peer. The last has End.
type report struct {
	Stdout, Stderr      []byte          `json:",omitempty"`
	Started, WantsStdin bool            `json:",omitempty"`
	Out                 json.RawMessage `json:",omitempty"`
	Seen                *sighting       `json:",omitempty"`
	End                 *ending         `json:",omitempty"`
}

func (p *peer) runScript(ctx context.Context, n *node, script shell.Script) error {
	return p.run(ctx, order{Node: n.index, Script: &scriptOrder{Text: script.Text, AwaitChildren: script.AwaitChildren}}, printTo(script.Output))
}

func printTo(output io.Writer) func(*remote.Stream, *report) {
	return func(_ *remote.Stream, r *report) {
		if len(r.Stdout) > 0 {
			_, _ = output.Write(r.Stdout) // A reader that has left needs no more.
		}
	}
}

func (p *peer) runCommand(ctx context.Context, n *node, program control.Program, started func(signaller)) error {
	if len(program.Files) != 3 {
		return errors.New("a program needs standard input, output and error")
	}
	stdin, stdout, stderr := program.Files[0], program.Files[1], program.Files[2]
	defer context.AfterFunc(ctx, program.Close)() // A caller that does not read must not keep us.
	return p.run(ctx, order{Node: n.index, Command: &program}, func(stream *remote.Stream, r *report) {
		signal := func(s control.Signalling) error { return stream.Send(followUp{Signal: &s}) }
		write := func(file *os.File, text []byte) {
			if _, err := file.Write(text); errors.Is(err, syscall.EPIPE) {
				_ = signal(control.Signalling{Signal: syscall.SIGPIPE}) // A broken stream shows in run.
			}
		}
		switch {
		case r.Started:
			started(signal)
		case r.WantsStdin:
			go func() {
				chunk := make([]byte, chunkSize)
				length, err := stdin.Read(chunk)
				_ = stream.Send(followUp{Stdin: chunk[:length], StdinEnd: err != nil})
			}()
		case len(r.Stdout) > 0:
			write(stdout, r.Stdout)
		case len(r.Stderr) > 0:
			write(stderr, r.Stderr)
		}
	})
}

// run gives an order, and passes each report to each until the process has ended.
func (p *peer) run(ctx context.Context, o order, each func(*remote.Stream, *report)) error {
	stream, err := p.dial(ctx)
	if err != nil {
		return err
	}
	defer stream.Close()
	if err := stream.Send(o); err != nil {
		return p.explain(err)
	}
	over := make(chan struct{})
	defer close(over)
	go p.cancelWith(ctx, stream, over)
	for {
		var r report
		if err := stream.Receive(&r); err != nil {
			return p.explain(err)
		} else if r.End != nil && r.End.Text != "" && !r.End.Exited {
			return fmt.Errorf("on %s: %w", p.name, r.End.err())
		} else if r.End != nil {
			return r.End.err()
		}
		each(stream, &r)
	}
}

// cancelWith passes on the end of ctx. It closes the stream if no end will be reported, or none is needed.
func (p *peer) cancelWith(ctx context.Context, stream *remote.Stream, over <-chan struct{}) {
	defer stream.Close()
	for cancelled := ctx.Done(); ; cancelled = nil {
		select {
		case <-cancelled:
			if !isClosed(p.closing) {
				go func() { _ = stream.Send(followUp{Cancel: true}) }() // A broken stream shows in run.
			}
			continue
		case <-p.closing:
		case <-p.gone:
		case <-over:
		}
		return
	}
}

func isClosed(channel <-chan struct{}) bool {
	select {
	case <-channel:
		return true
	default:
		return false
	}
}

// explain gives the loop a moment to find the link broken too, so that one loss is not taken for many.
func (p *peer) explain(broken error) error {
	select {
	case <-p.closing:
		return errGoingDown
	case <-p.gone:
		return p.errLost()
	case <-time.After(remote.Patience):
		return fmt.Errorf("a connection to %s broke: %w", p.name, broken)
	}
}

func (p *peer) errLost() error {
	return fmt.Errorf("%s was lost; take the lab down and up again", p.name)
}
