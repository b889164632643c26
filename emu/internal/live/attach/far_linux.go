package attach

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
)

// execFar runs a program on another machine, as ssh would. The lab gets pipes and not this
// process's own files, since it must be able to stop reading and writing them at any time.
func execFar(socket string, program control.Program) error {
	stdin, input, stdinErr := os.Pipe()
	output, stdout, stdoutErr := os.Pipe()
	errorOutput, stderr, stderrErr := os.Pipe()
	if err := errors.Join(stdinErr, stdoutErr, stderrErr); err != nil {
		return err
	}
	program.Files = []*os.File{stdin, stdout, stderr}
	restore := func() {}
	if program.Terminal = terminalSize(); program.Terminal != nil {
		before, err := term.MakeRaw(unix.Stdin)
		if err != nil {
			return err
		}
		restore = func() { _ = term.Restore(unix.Stdin, before) }
	}
	go pass(input, os.Stdin)
	var printing sync.WaitGroup
	printing.Go(func() { pass(os.Stdout, output) })
	printing.Go(func() { pass(os.Stderr, errorOutput) })
	var last control.Progress
	err := control.Run.Stream(context.Background(), socket, program, func(p control.Progress) error {
		if last = p; !p.Ended {
			go relaySignals(socket, p.Handle, catchSignals(), program.Terminal != nil)
		}
		return nil
	})
	program.Close()
	printing.Wait()
	if restore(); err == nil {
		endLike(last.Code, last.Signal)
	}
	return err
}

// pass closes the pipe at either end when there is no more to copy.
func pass(to, from *os.File) {
	_, _ = io.Copy(struct{ io.Writer }{to}, struct{ io.Reader }{from}) // Either side may stop as it likes.
	if from == os.Stdin {
		to.Close()
	} else {
		from.Close()
	}
}

// terminalSize is nil unless this process has the terminal for both input and output.
func terminalSize() *control.Terminal {
	size, err := unix.IoctlGetWinsize(unix.Stdout, unix.TIOCGWINSZ)
	if err != nil || !findTerminal().inForeground {
		return nil
	}
	return &control.Terminal{Rows: size.Row, Columns: size.Col}
}

// relaySignals passes signals on to a program that the lab has started.
func relaySignals(socket string, handle int, signals <-chan os.Signal, hasTerminal bool) {
	for s := range signals {
		signalling := control.Signalling{Handle: handle, Signal: s.(syscall.Signal)}
		if hasTerminal && s == unix.SIGWINCH {
			signalling.Terminal = terminalSize()
		}
		_, _ = control.Signal.Call(socket, signalling) // The program may have ended meanwhile.
	}
}
