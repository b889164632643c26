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

// An order is the first message on a stream to a part, which does for one of its
// nodes what the place `here` would. It has one of Router, Script, Command and Probe.
type order struct {
	Node    int
	Router  *routerOrder     `json:",omitempty"`
	Script  *scriptOrder     `json:",omitempty"`
	Command *control.Program `json:",omitempty"`
	// After a probe, the stream takes another order.
	Probe string          `json:",omitempty"`
	In    json.RawMessage `json:",omitempty"`
}

type routerOrder struct {
	Life  uint32
	First bool
	Began time.Duration
}

type scriptOrder struct {
	Text          string
	AwaitChildren bool
}

// A followUp is a later message from the lab. It sends Stdin only when the last was taken, so that a signal never waits behind it.
type followUp struct {
	Stdin    []byte              `json:",omitempty"`
	StdinEnd bool                `json:",omitempty"`
	Signal   *control.Signalling `json:",omitempty"`
	// Cancel asks for the end, which is still reported.
	Cancel bool `json:",omitempty"`
}

// A report is a message from the part. The last has End.
type report struct {
	Stdout, Stderr      []byte          `json:",omitempty"`
	Started, WantsStdin bool            `json:",omitempty"`
	Out                 json.RawMessage `json:",omitempty"`
	End                 *ending         `json:",omitempty"`
}

func (p *part) runRouter(s *supervisor, n *node, boot *boot) error {
	o := routerOrder{First: boot.first, Began: boot.began}
	return n.far.runDaemon(boot, s.messages, func() { o.Life = n.far.life }, func() error {
		return p.run(boot.ctx, order{Node: n.index, Router: &o}, printTo(n.log))
	})
}

func (p *part) runScript(ctx context.Context, n *node, script shell.Script) error {
	return p.run(ctx, order{Node: n.index, Script: &scriptOrder{script.Text, script.AwaitChildren}}, printTo(script.Output))
}

func printTo(output io.Writer) func(*remote.Stream, *report) {
	return func(_ *remote.Stream, r *report) {
		if len(r.Stdout) > 0 {
			_, _ = output.Write(r.Stdout) // A reader that has left needs no more.
		}
	}
}

func (p *part) runCommand(ctx context.Context, n *node, program control.Program, started func(signaller)) error {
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
func (p *part) run(ctx context.Context, o order, each func(*remote.Stream, *report)) error {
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
			return fmt.Errorf("on the machine %s: %w", p.host, r.End.err())
		} else if r.End != nil {
			return r.End.err()
		}
		each(stream, &r)
	}
}

// cancelWith passes on the end of ctx. It closes the stream if no end will be reported, or none is needed.
func (p *part) cancelWith(ctx context.Context, stream *remote.Stream, over <-chan struct{}) {
	defer stream.Close()
	for cancelled := ctx.Done(); ; cancelled = nil {
		select {
		case <-cancelled:
			if !isClosed(p.parts.closing) {
				go func() { _ = stream.Send(followUp{Cancel: true}) }() // A broken stream shows in run.
			}
			continue
		case <-p.parts.closing:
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

// explain gives the loop a moment to find the part's link broken too, so that one loss is not taken for many.
func (p *part) explain(broken error) error {
	select {
	case <-p.parts.closing:
		return errGoingDown
	case <-p.gone:
		return p.errLost()
	case <-time.After(remote.Patience):
		return fmt.Errorf("a connection to the machine %s broke: %w", p.host, broken)
	}
}

func (p *part) probe(n *node, probing probing) (seen bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), probing.patience)
	defer cancel()
	o := order{Node: n.index, Probe: probing.name}
	if o.In, err = json.Marshal(probing.in); err != nil || isClosed(p.gone) || isClosed(p.parts.closing) {
		return false, err
	}
	var stream *remote.Stream
	select {
	case stream = <-p.spare:
	default:
		stream, err = p.dial(ctx)
	}
	var r report
	if err == nil {
		err = p.ask(ctx, stream, o, &r)
	}
	switch {
	case isClosed(p.gone):
		return false, nil
	case err != nil:
		return false, fmt.Errorf("the machine %s, which has %s, does not answer (%w)", p.host, n.Name, err)
	}
	return true, errors.Join(r.End.err(), json.Unmarshal(r.Out, probing.out))
}

// ask keeps the stream for the next probe, which spares that a handshake.
func (p *part) ask(ctx context.Context, stream *remote.Stream, o order, answer *report) error {
	deadline, _ := ctx.Deadline()
	err := errors.Join(stream.SetDeadline(deadline), stream.Send(o))
	if err == nil {
		err = stream.Receive(answer)
	}
	if err == nil {
		select {
		case p.spare <- stream:
			return nil
		default:
		}
	}
	stream.Close()
	return err
}
