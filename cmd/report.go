package cmd

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu/report"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Category:  categoryStudy,
		Usage:     "turn a sweep's folder into an HTML page and plots, or a saved result into plots",
		ArgsUsage: "DIR",
		Description: "DIR is the folder of a sweep, which need not have finished. Plots show means with 95% confidence intervals.\n" +
			"Given one run's result instead, a file from --json, it draws that run into a folder beside the file.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "x", Usage: "put the varied `KEY` along the x axis", DefaultText: "the study's x, or the last with numbers for values"},
			&cli.StringSliceFlag{Name: "metric", Usage: "also plot the column `NAME` of results.csv, or a sum of columns A+B"},
			jsonFlag(),
		},
		Action: withArgs(runReport),
	}
}

// A larger study is easier to read on its page than in a terminal.
const mostOverviewLines = 50

const noPlots = "there is nothing to plot, since the run counted no traffic; add [[traffic]] to the scenario, or lower its warm_up"

func runReport(c *cli.Context, given []string) error {
	if info, err := os.Stat(given[0]); err == nil && !info.IsDir() {
		return reportRun(c, given[0])
	}
	outcome, err := report.Write(given[0], report.Options{X: c.String("x"), Metrics: c.StringSlice("metric")})
	if err != nil {
		return err
	}
	if outcome.Missing > 0 {
		notef(c, "%d of %d runs have no result; `meshlab sweep %s` does them.", outcome.Missing, outcome.Missing+outcome.Runs, given[0])
	}
	if c.Bool("json") {
		return printJSON(c, outcome)
	}
	if len(outcome.Overview) <= mostOverviewLines {
		printTable(c.App.Writer, outcome.Overview[0], outcome.Overview[1:])
	}
	fmt.Fprintf(c.App.Writer, "Page:   %s\nTables: %s, %s\n", outcome.Page, outcome.Results, outcome.Summary)
	if len(outcome.Plots) > 0 {
		fmt.Fprintf(c.App.Writer, "Plots:  %s\n", filepath.Dir(outcome.Plots[0]))
	}
	return nil
}

// reportRun draws the result in run.json into the folder run-plots.
func reportRun(c *cli.Context, path string) error {
	if c.IsSet("x") || c.IsSet("metric") {
		return problem.Inputf("--x and --metric are for the folder of a sweep; leave them out for one run")
	}
	result, err := report.ReadRun(path)
	if err != nil {
		return err
	}
	dir := strings.TrimSuffix(path, filepath.Ext(path)) + "-plots"
	plots, err := report.PlotRun(result, dir)
	switch {
	case err != nil:
		return err
	case len(plots) == 0:
		return problem.Inputf(noPlots)
	case c.Bool("json"):
		return printJSON(c, report.Outcome{Plots: plots, Runs: 1})
	}
	_, err = fmt.Fprintf(c.App.Writer, "Plots:  %s\n", dir)
	return err
}
