package lab

import (
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/shell"
	"github.com/meshlab-emu/meshlab/topologies"
)

// runProgram runs one of the scenario's programs, at its time or when the node
// is powered on after that.
func (s *supervisor) runProgram(n *node, boot *boot, program topologies.Program) {
	select {
	case <-boot.ready:
	case <-boot.ctx.Done():
	}
	if !s.loop.sleepUntil(boot.ctx, program.At) {
		return
	}
	// A program's background work may well come to an end, as a daemon's may not.
	err := n.place.runScript(boot.ctx, n, shell.Script{Text: program.Run, Output: n.log, AwaitChildren: true})
	if err != nil && boot.ctx.Err() == nil && !endingOf(err).Detached {
		s.messages.notes.add("the program `%s` on %s ended (%v)%s", program.Run, n.Name, err, n.log.lastLines())
		n.log.note("`%s` ended: %v", program.Run, err)
	}
}

// runForeignDaemon runs a node's command, from time zero.
func (s *supervisor) runForeignDaemon(n *node, boot *boot) error {
	if !s.loop.sleepUntil(boot.ctx, 0) {
		return nil
	}
	started := func(pid int) {
		group := groupOf(pid)
		s.loop.with(func(time.Duration) { boot.pid, boot.group = pid, group })
	}
	return n.place.runScript(boot.ctx, n, shell.Script{Text: n.spec.Command, Output: n.log, AwaitChildren: true, Started: started})
}
