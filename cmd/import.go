package cmd

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

func importCommand() *cli.Command {
	return &cli.Command{
		Name:        "import",
		Category:    categoryScenarios,
		Usage:       "print a scenario for another tool's movement, graph, traffic or scenario file",
		ArgsUsage:   "FILE...",
		Description: "Several files of movement and ns-2 traffic make one scenario, such as a GPX file for each person.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "columns", Usage: "name a table's columns by a `LIST`, such as time,node,x,y"},
			&cli.StringSliceFlag{Name: "set", Usage: "add a `KEY=VALUE` beside trace or graph, such as coordinates=degrees"},
		},
		Action: withinMemory(withArgs(importFile)),
	}
}

func importFile(c *cli.Context, given []string) error {
	keys, err := overrides(c)
	if err != nil {
		return err
	}
	if c.IsSet("columns") {
		keys = append(keys, topologies.Override{Key: "columns", Value: c.String("columns")})
	}
	scenario, err := topologies.Reader{Catalog: catalogOf(c.App)}.ImportAll(given, keys...)
	if err != nil && strings.Contains(err.Error(), "columns = ") {
		return problem.Inputf("%w. To import, write that like --columns node,time,x,y or --set columns.time=HEADING", err)
	} else if err != nil {
		return problem.Input(err)
	}
	_, err = c.App.Writer.Write(scenario)
	return err
}
