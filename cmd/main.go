// Package cmd is meshlab's command line. It only parses flags, calls the library and prints. A program
// that calls Main is a whole meshlab, and may know protocols of its own:
//
//	func main() { cmd.Main(catalog.With(mine.Protocol)) }
package cmd

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/reexec"
	_ "github.com/meshlab-emu/meshlab/internal/undrawn" // for the daemons' start
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// errReported fails a command that has printed its own error.
var errReported = errors.New("already reported")

// Main runs the command in os.Args, and exits. Labs, their daemons and Slurm's tasks run this program
// again, so it must pass the same catalog each time and print nothing before.
func Main(protocols catalog.Catalog) {
	reexec.Run(protocols)
	log.SetFlags(0) // The library logs its notes, such as that it has set a file aside.
	err := run(protocols, os.Args)
	if err != nil && !errors.Is(err, errReported) {
		fmt.Fprintln(os.Stderr, "meshlab:", err)
	}
	os.Exit(problem.Code(err))
}

func run(protocols catalog.Catalog, line []string) error {
	if c := plainNodeLine(protocols, line); c != nil {
		return runNode(c, nil)
	}
	app := newApp(protocols)
	return app.Run(flagsFirst(app, line))
}

// plainNodeLine reads the usual line of `meshlab node`, and returns nil for any other. The
// library would take a tenth of a daemon's start to do so, and a lab starts one for every node.
func plainNodeLine(protocols catalog.Catalog, line []string) *cli.Context {
	// Only a whole App can keep a flag's value from being split at commas.
	if len(line) < 2 || line[1] != "node" || strings.Contains(strings.Join(line[2:], ""), ",") {
		return nil
	}
	command, flags := nodeCommand(protocols), flag.NewFlagSet("node", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	for _, f := range command.Flags {
		if f.Apply(flags) != nil {
			return nil
		}
	}
	if flags.Parse(line[2:]) != nil || flags.NArg() > 0 {
		return nil
	}
	c := cli.NewContext(&cli.App{ErrWriter: os.Stderr, Metadata: map[string]any{"catalog": protocols}}, flags, nil)
	c.Command.UsageText = command.UsageText
	return c
}

// exitWith passes on the exit code of a process that has printed its own error.
func exitWith(code int, err error) error {
	if err != nil || code == 0 {
		return err
	}
	return problem.WithCode(code, errReported)
}
