// Package reexec runs the helper processes of a lab, which are this program
// again under another name. They are no commands, and no promise.
package reexec

import (
	"os"
	"os/exec"
	"strings"

	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

var helpers = map[string]func(catalog.Catalog) int{}

// A Helper is the name under which a helper runs.
type Helper string

// Register is for a package's variables. The helper's main returns its exit code.
func Register(name string, main func(catalog.Catalog) int) Helper {
	helpers[name] = main
	return Helper(name)
}

// Command returns a command that runs the helper, given a meshlab binary.
func (h Helper) Command(executable string, arguments ...string) *exec.Cmd {
	return &exec.Cmd{Path: executable, Args: append([]string{string(h)}, arguments...)}
}

// Argument runs the helper too, as the only argument. That is for a starter that cannot choose a process's name.
func (h Helper) Argument() string { return "--as=" + string(h) }

// Run does not return if this process was started as a helper.
func Run(protocols catalog.Catalog) {
	name := os.Args[0]
	if len(os.Args) == 2 && strings.HasPrefix(os.Args[1], Helper("").Argument()) {
		name = strings.TrimPrefix(os.Args[1], Helper("").Argument())
	}
	if main, ok := helpers[name]; ok {
		os.Exit(main(protocols))
	}
}
