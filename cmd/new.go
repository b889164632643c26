package cmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	_ "github.com/meshlab-emu/meshlab" // It embeds the protocols' source.
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/scaffold"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/protocols/dv"
	"github.com/meshlab-emu/meshlab/topologies"
)

func newCommand() *cli.Command {
	return &cli.Command{
		Name:      "new",
		Category:  categoryScenarios,
		Usage:     "start a protocol of your own, as a Go module",
		ArgsUsage: "NAME",
		Description: "Writes the folder NAME. `go build` there gives a whole meshlab that also knows the protocol NAME.\n" +
			"Without --from it starts as dv, a distance vector router of about a hundred lines.",
		Flags:  []cli.Flag{&cli.StringFlag{Name: "from", Value: dv.Protocol.Name, Usage: "start from a copy of `PROTOCOL`"}},
		Action: withArgs(runNew),
	}
}

func runNew(c *cli.Context, given []string) error {
	name, from := given[0], strings.ToLower(c.String("from"))
	if !slices.Contains(catalogOf(c.App).Names(), from) {
		return problem.Inputf("--from: there is no protocol %q; %s", from, text.Hint(from, catalog.Names()))
	}
	if err := tryName(name); err != nil {
		return err
	}
	module, err := scaffold.Own.New(name, from)
	if err == nil {
		err = module.Write(".")
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(c.App.Writer, "Wrote %s, with a copy of %s in %[1]s/protocol. Next:\n  cd %[1]s\n", name, from)
	if module.NeedsClone() {
		fmt.Fprintln(c.App.Writer, "  go mod edit -replace github.com/meshlab-emu/meshlab=PATH/TO/CLONE    # this build has no version that Go can fetch")
	}
	if module.Clone == "" {
		fmt.Fprintln(c.App.Writer, "  go mod tidy")
	}
	fmt.Fprintf(c.App.Writer, "  go build\n  ./%s sim scenario.toml\n", name)
	if module.Clone != "" {
		notef(c, "Note: it builds on meshlab's source in %s; its README says how to choose another.", module.Clone)
	}
	return nil
}

// tryName does what the new program will do as it starts, where a bad name is a panic.
func tryName(name string) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = problem.Inputf("%v", cause)
		}
	}()
	protocol := dv.Protocol
	protocol.Name = name
	topologies.Reader{Catalog: catalog.With(protocol)}.Schema()
	return nil
}
