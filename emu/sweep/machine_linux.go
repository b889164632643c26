package sweep

import (
	"os/exec"
	"syscall"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

func (*Options) liveExecutor() (executor, error) {
	return nil, problem.Machinef("live labs are not available")
}

// shieldFromTerminal keeps Ctrl-C from reaching a command.
func shieldFromTerminal(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
}
