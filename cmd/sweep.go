package cmd

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu/sweep"
	"github.com/meshlab-emu/meshlab/internal/memory"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
)

func sweepCommand() *cli.Command {
	return &cli.Command{
		Name:      "sweep",
		Category:  categoryStudy,
		Usage:     "run a scenario with every combination of some settings, each with the same seeds",
		ArgsUsage: "FILE",
		Description: "FILE is a scenario, a study file, a built-in study (see --list), or the folder of an earlier sweep.\n" +
			"A sweep that was stopped goes on when it is given again. `meshlab report DIR` then draws its plots.\n\n" +
			"meshlab sweep room24.toml --vary routing.protocol=dsr,aodv --vary radio.loss=0,0.1 --runs 5 --out study",
		Flags: scenarioFlags(
			&cli.StringSliceFlag{Name: "vary", Usage: "try each of several values for a key, as `KEY=A,B`"},
			&cli.IntFlag{Name: "runs", Usage: "run each combination with `N` seeds", DefaultText: "the study's, or 10"},
			&cli.StringFlag{Name: "out", Usage: "keep the study and its results in the folder `DIR`"},
			&cli.IntFlag{Name: "jobs", Usage: "do `N` runs at a time", DefaultText: "one for each core"},
			&cli.StringFlag{Name: "shard", Usage: "do only part `I/N` of the runs, counted from 1"},
			switchFlag("slurm", "submit the runs as a Slurm job array, and wait"),
			&cli.StringFlag{Name: "partition", Usage: "with --slurm, submit to the partition `NAME`"},
			&cli.StringFlag{Name: "time-limit", Usage: "with --slurm, allow each task `TIME`, as sbatch --time takes it"},
			switchFlag("live", "run live labs, one at a time, instead of simulations"),
			switchFlag("dry-run", "check every combination and count the runs, but do none"),
			switchFlag("list", "list the built-in studies"),
			jsonFlag(),
		),
		Action: runSweep,
	}
}

func runSweep(c *cli.Context) error {
	if c.Bool("list") {
		return listStudies(c)
	}
	options, err := sweepOptions(c)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(c)
	defer stop()
	ctx, stopWatching := memory.Watch(ctx, "use fewer --jobs or a larger machine")
	defer stopWatching()
	progress := &sweepProgress{c: c}
	options.Progress = progress.show
	options.Note = func(note string) {
		progress.clear()
		notef(c, "%s", note)
	}
	outcome, err := sweep.Run(ctx, options)
	progress.clear()
	if cause := context.Cause(ctx); err != nil && problem.Code(cause) == problem.CodeInput {
		err = errors.Join(cause, err)
	}
	switch {
	case err != nil && outcome.Finished == 0:
		return err
	case c.Bool("json"):
		return errors.Join(err, printJSON(c, outcome))
	}
	printSweep(c, options, outcome)
	return err
}

func sweepOptions(c *cli.Context) (o sweep.Options, err error) {
	given, err := args(c, "FILE")
	if err != nil {
		return o, err
	}
	o = sweep.Options{
		Source: given[0], Vary: c.StringSlice("vary"), Runs: c.Int("runs"), Live: c.Bool("live"),
		Dir: c.String("out"), DryRun: c.Bool("dry-run"), Jobs: c.Int("jobs"), Catalog: catalogOf(c.App),
	}
	for _, name := range []string{"runs", "jobs"} {
		if c.IsSet(name) && c.Int(name) < 1 {
			return o, problem.Inputf("--%s %d: give at least 1", name, c.Int(name))
		}
	}
	if c.IsSet("shard") {
		part, of, _ := strings.Cut(c.String("shard"), "/")
		o.Shard, _ = strconv.Atoi(part)
		if o.Shards, _ = strconv.Atoi(of); o.Shards < 1 {
			return o, problem.Inputf("--shard %s: write I/N, such as 2/3", c.String("shard"))
		}
	}
	if c.Bool("slurm") {
		o.Slurm = &sweep.Slurm{Partition: c.String("partition"), TimeLimit: c.String("time-limit")}
	} else if c.IsSet("partition") || c.IsSet("time-limit") {
		return o, problem.Inputf("--partition and --time-limit are for a cluster; add --slurm")
	}
	o.Set, err = overrides(c)
	return o, err
}

func printSweep(c *cli.Context, o sweep.Options, outcome sweep.Outcome) {
	out := c.App.Writer
	if o.DryRun {
		fmt.Fprintf(out, "Every combination is valid: %d of them, and %d runs in all.\n", outcome.Combinations, outcome.Runs)
		return
	}
	if o.Shards > 0 {
		fmt.Fprintf(out, "Shard %d/%d: ", o.Shard, o.Shards)
	}
	fmt.Fprintf(out, "%d of %d runs are done", outcome.Finished, outcome.Runs)
	if outcome.Kept > 0 {
		fmt.Fprintf(out, ", %d of them earlier", outcome.Kept)
	}
	fmt.Fprintln(out, ".")
	if outcome.FailedChecks > 0 {
		fmt.Fprintf(out, "A check of the scenario failed in %d of them.\n", outcome.FailedChecks)
	}
	if outcome.Results != "" {
		fmt.Fprintf(out, "The numbers are in %s. For plots: meshlab report %s\n", outcome.Results, text.ShellWord(filepath.Dir(outcome.Results)))
	}
}

func listStudies(c *cli.Context) error {
	if _, err := args(c); err != nil {
		return err
	}
	if c.Bool("json") {
		return printJSON(c, sweep.Builtins())
	}
	table := tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0)
	for _, study := range sweep.Builtins() {
		fmt.Fprintf(table, "%s\t%s\n", study.Name, study.Title)
	}
	return table.Flush()
}
