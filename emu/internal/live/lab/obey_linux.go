package lab

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
)

const (
	// lingering is how long output may go on after its process has ended, from others that it was handed to.
	lingering = 200 * time.Millisecond
	// byePatience is how long after a stream's end the lab's Bye may come.
	byePatience = time.Second
)

// serveCall dials the stream that the lab has asked for, and obeys the orders on it.
func (h *holder) serveCall(call uint32) {
	ticket, hello := h.Ticket, h.Hello
	hello.Call = call
	stream, _, err := ticket.Dial(h.tasks.ctx, h.Connect, hello)
	if err != nil {
		if h.tasks.ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "meshlab: on %s: %v\n", hello.Host, err)
		}
		return
	}
	defer stream.Close()
	defer context.AfterFunc(h.tasks.ctx, func() { stream.Close() })()
	for {
		var o order
		if stream.Receive(&o) != nil {
			return
		}
		var last report
		n := h.nodes.all[o.Node]
		if o.Probe != "" {
			last.Out, err = h.probe(n, o)
		} else {
			err = (&job{holder: h, node: n, stream: stream}).run(o)
		}
		last.End = new(endingOf(err))
		if stream.Send(last) != nil {
			return
		}
		if o.Probe == "" { // To close with input unread would reset the stream, and lose the end of the output.
			_, _ = io.Copy(io.Discard, stream)
			return
		}
	}
}

func (h *holder) probe(n *node, o order) (json.RawMessage, error) {
	for _, p := range probes {
		if out, known, err := p.serve(h.nodes, n, o.Probe, o.In); known {
			text, jsonErr := json.Marshal(out)
			return text, errors.Join(err, jsonErr)
		}
	}
	return nil, remote.ErrMalformed
}

// A job is one process that a part runs for the lab.
type job struct {
	holder *holder
	node   *node
	stream *remote.Stream
	// stdin takes a command's input, and signal is set once that runs.
	stdin  chan followUp
	signal atomic.Pointer[signaller]
	// outputs are copied to the lab by copying, until ended is set and they fall silent.
	outputs []*os.File
	copying sync.WaitGroup
	ended   atomic.Bool
}

func (j *job) run(o order) error {
	ctx, cancel := context.WithCancel(j.holder.tasks.ctx)
	defer cancel()
	j.stdin = make(chan followUp, 1)
	go j.listen(ctx, cancel)
	defer j.finishOutput()
	switch {
	case o.Router != nil:
		return j.runRouter(ctx, *o.Router)
	case o.Script != nil:
		return j.node.shell.Run(ctx, shell.Script{Text: o.Script.Text, AwaitChildren: o.Script.AwaitChildren, Output: reporter{j.stream, false}})
	case o.Command != nil:
		return j.runCommand(ctx, *o.Command)
	}
	return remote.ErrMalformed
}

// listen takes the lab's follow-ups.
func (j *job) listen(ctx context.Context, cancel func()) {
	defer cancel()
	for {
		var f followUp
		switch err := j.stream.Receive(&f); {
		case err != nil: // If the lab is going down, programs are asked to finish and not killed.
			select {
			case <-ctx.Done():
			case <-time.After(byePatience):
			}
			return
		case f.Cancel:
			cancel()
		case f.Signal != nil:
			if signal := j.signal.Load(); signal != nil {
				_ = (*signal)(*f.Signal) // It may have ended meanwhile.
			}
		default:
			j.stdin <- f
		}
	}
}

// A reporter sends what is written to it as a process's output.
type reporter struct {
	stream   *remote.Stream
	isStderr bool
}

func (r reporter) Write(text []byte) (int, error) {
	if r.isStderr {
		return len(text), r.stream.Send(report{Stderr: text})
	}
	return len(text), r.stream.Send(report{Stdout: text})
}

// copyOutput takes a file over.
func (j *job) copyOutput(from *os.File, isStderr bool) {
	j.outputs = append(j.outputs, from)
	j.copying.Go(func() {
		// What a process wrote before it ended fits a pipe. More is from one that it left behind.
		for chunk, afterEnd := make([]byte, chunkSize), 0; afterEnd < 1<<20; {
			length, err := from.Read(chunk)
			if length > 0 {
				_, err = reporter{j.stream, isStderr}.Write(chunk[:length])
			}
			if err != nil {
				return
			}
			if j.ended.Load() {
				afterEnd += chunkSize
				_ = from.SetReadDeadline(time.Now().Add(lingering))
			}
		}
	})
}

// outputPipe returns the end that a process writes to.
func (j *job) outputPipe(isStderr bool) (*os.File, error) {
	reader, writer, err := os.Pipe()
	if err == nil {
		j.copyOutput(reader, isStderr)
	}
	return writer, err
}

// finishOutput sends what is left. What a detached process writes later is discarded, so that it does not die of a broken pipe.
func (j *job) finishOutput() {
	j.ended.Store(true)
	for _, file := range j.outputs {
		_ = file.SetReadDeadline(time.Now().Add(lingering))
	}
	j.copying.Wait()
	for _, file := range j.outputs {
		go func() {
			defer file.Close()
			_ = file.SetReadDeadline(time.Time{})
			_, _ = io.Copy(io.Discard, file)
		}()
	}
}

func (j *job) runRouter(ctx context.Context, o routerOrder) error {
	h, n := j.holder, j.node
	output, err := j.outputPipe(false)
	if err != nil {
		return err
	}
	var pid, socket int
	h.daemons.spawner.do(func() { pid, socket, err = h.daemons.spawnDaemon(n, &boot{first: o.First, began: o.Began}, output) })
	if output.Close(); err != nil {
		return err
	}
	defer unix.Close(socket)
	hungUp, err := h.relay.Adopt(n.index, o.Life, socket)
	if err == nil {
		select {
		case <-ctx.Done():
		case <-hungUp:
			awaitExit(pid)
		}
	}
	h.relay.Release(n.index)
	return errors.Join(err, reap(pid))
}

func (j *job) runCommand(ctx context.Context, program control.Program) (err error) {
	var input *os.File
	if program.Terminal != nil {
		input, program.Files, err = j.openTerminal(*program.Terminal)
	} else {
		input, program.Files, err = j.openPipes()
	}
	defer program.Close()
	if err != nil {
		return err
	}
	return j.node.place.runCommand(ctx, j.node, program, func(signal signaller) {
		program.Close()
		j.signal.Store(new(signaller(func(s control.Signalling) error {
			if s.Terminal != nil && program.Terminal != nil {
				return shell.Resize(input, *s.Terminal)
			}
			return signal(s)
		})))
		_ = j.stream.Send(report{Started: true}) // A broken stream shows in ctx.
		go j.feed(ctx, input, program.Terminal == nil)
	})
}

func (j *job) openPipes() (input *os.File, files []*os.File, err error) {
	stdin, input, stdinErr := os.Pipe()
	stdout, stdoutErr := j.outputPipe(false)
	stderr, stderrErr := j.outputPipe(true)
	return input, []*os.File{stdin, stdout, stderr}, errors.Join(stdinErr, stdoutErr, stderrErr)
}

func (j *job) openTerminal(size control.Terminal) (input *os.File, files []*os.File, err error) {
	outer, inner, err := shell.OpenTerminal(size)
	if err == nil {
		j.copyOutput(outer, false)
	}
	return outer, []*os.File{inner, inner, inner}, err
}

// feed asks the lab for a command's input, a chunk at a time.
func (j *job) feed(ctx context.Context, input *os.File, isPipe bool) {
	if isPipe {
		defer input.Close()
		defer context.AfterFunc(ctx, func() { input.Close() })()
	}
	for j.stream.Send(report{WantsStdin: true}) == nil {
		select {
		case <-ctx.Done():
			return
		case f := <-j.stdin:
			if _, err := input.Write(f.Stdin); err != nil || f.StdinEnd {
				return
			}
		}
	}
}
