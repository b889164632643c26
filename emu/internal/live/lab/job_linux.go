package lab

import (
	"context"
	"errors"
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

// A job is one process that runs for a peer's order.
type job struct {
	// holder is nil in the lab, which runs no router for a part.
	holder *holder
	node   *node
	stream *remote.Stream
	// stdin takes a command's input, and signal is set once that runs.
	stdin  chan followUp
	signal atomic.Pointer[signaller]
	// outputs are sent on by copying, until ended is set and they fall silent.
	outputs []*os.File
	copying sync.WaitGroup
	ended   atomic.Bool
}

// serve returns when the other end has read the last report. To close the stream sooner could reset it, and lose the end of the output.
func (j *job) serve(ctx context.Context, o order) {
	ctx, cancel := context.WithCancel(ctx)
	j.stdin = make(chan followUp, 1)
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() { j.listen(ctx, cancel) })
	err := j.run(ctx, o)
	cancel()
	j.finishOutput()
	_ = j.stream.Send(report{End: new(endingOf(err))}) // One who has left needs no answer.
}

func (j *job) run(ctx context.Context, o order) error {
	switch {
	case o.Router != nil && j.holder != nil:
		return j.runRouter(ctx, *o.Router)
	case o.Script != nil:
		script := shell.Script{Text: o.Script.Text, AwaitChildren: o.Script.AwaitChildren, Output: reporter{j.stream, false}}
		if o.Script.IsDaemon && j.holder != nil {
			script.Started = func(pid int) {
				j.holder.watched.Store(j.node.index, &watchedDaemon{group: groupOf(pid), stream: j.stream})
			}
			defer j.holder.watched.Delete(j.node.index)
		}
		return j.node.place.runScript(ctx, j.node, script)
	case o.Command != nil:
		return j.runCommand(ctx, *o.Command)
	}
	return remote.ErrMalformed
}

// listen takes follow-ups until the stream ends.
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
	hasTerminal := program.Terminal != nil && j.node.far == nil // It is opened on the node's own machine.
	if hasTerminal {
		input, program.Files, err = j.openTerminal(*program.Terminal)
	} else {
		input, program.Files, err = j.openPipes()
	}
	defer program.Close()
	if err != nil {
		return err
	}
	return j.node.place.runCommand(ctx, j.node, program, func(signal signaller) {
		j.signal.Store(new(signaller(func(s control.Signalling) error {
			if s.Terminal != nil && hasTerminal {
				return shell.Resize(input, *s.Terminal)
			}
			return signal(s)
		})))
		_ = j.stream.Send(report{Started: true}) // A broken stream shows in ctx.
		go j.feed(ctx, input, !hasTerminal)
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

// feed asks for a command's input, a chunk at a time.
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
