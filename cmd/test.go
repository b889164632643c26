package cmd

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/check"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

func testCommand() *cli.Command {
	return &cli.Command{
		Name: "test", Category: categoryStudy, ArgsUsage: "FILE...",
		Usage: "run each scenario in a live lab, judge its checks, and take the lab down",
		Flags: withMachineFlags(scenarioFlags(
			junitFlag(),
			&cli.StringFlag{Name: "out", Usage: "keep each run's result, logs and capture in a folder under `DIR`"},
			&cli.StringFlag{Name: "lab", Usage: "call the lab `NAME` instead of a name that cannot clash"},
			jsonFlag(),
		)),
		Action: withArgs(test),
	}
}

func test(c *cli.Context, paths []string) (err error) {
	scenarios := make([]*topologies.Scenario, len(paths))
	for i, path := range paths {
		if scenarios[i], err = loadScenario(c, path); err == nil {
			err = cmp.Or(refuseOverwrite(c, "junit", path, scenarios[i]), check.Validate(scenarios[i]))
		}
		if err != nil {
			return err
		}
	}
	if err := cmp.Or(readMachineFlags(c, new(emu.Options)), machine.Err(machine.Access()...)); err != nil {
		return err
	}
	// The report is written before the first run, to find a bad path early, and after each, in case of a kill.
	var report check.JUnit
	if err := saveJUnit(c, &report); err != nil {
		return problem.Input(err)
	}
	ctx, stop := interruptible(c)
	defer stop()
	worst, taken := 0, map[string]int{}
	for i := 0; i < len(paths) && ctx.Err() == nil; i++ {
		name, repeat := scenarios[i].Name, machine.Sudo()+repeatLine(c, paths[i], scenarios[i])
		if taken[name]++; taken[name] > 1 {
			name = fmt.Sprintf("%s.%d", name, taken[name])
		}
		outcome, err := testOne(ctx, c, scenarios[i], name)
		report.Add(name, repeat, outcome, err)
		if err != nil && c.Bool("json") {
			_ = printJSON(c, map[string]string{"scenario": scenarios[i].Name, "error": err.Error()}) // err is the one to report
		}
		if err = errors.Join(err, saveJUnit(c, &report)); err == nil {
			err = printOutcome(c, paths[i], repeat, &outcome)
		}
		if err != nil {
			notef(c, "meshlab: %s: %v", paths[i], err)
		} else {
			err = outcome.Err()
		}
		worst = max(worst, problem.Code(err))
	}
	return exitWith(max(worst, problem.Code(ctx.Err())), nil)
}

func testOne(ctx context.Context, c *cli.Context, scenario *topologies.Scenario, name string) (outcome check.Outcome, err error) {
	var options check.Options
	options.Lab, err = labOptions(c)
	if err = cmp.Or(err, readMachineFlags(c, &options.Lab)); err != nil {
		return outcome, err
	}
	if remote := firstRemote(c, scenario); remote != "" {
		notef(c, "%s is off until a machine joins; `%smeshlab invite %[1]s` prints its ticket.", remote, machine.Sudo())
	}
	if out := c.String("out"); out != "" {
		options.OutDir = filepath.Join(out, name)
	}
	if outcome, err = check.Run(ctx, scenario, options); err != nil || options.OutDir == "" {
		return outcome, err
	}
	result, err := json.MarshalIndent(outcome.Result, "", "  ")
	if err != nil {
		return outcome, err
	}
	return outcome, files.Put(options.OutDir, "result.json", append(result, '\n'))
}

func junitFlag() cli.Flag {
	return &cli.StringFlag{Name: "junit", Usage: "write a JUnit report to `FILE`, with a case for each check; a time or a number tells equal names apart"}
}

func saveJUnit(c *cli.Context, report *check.JUnit) error {
	path := c.String("junit")
	if path == "" {
		return nil
	}
	xml, err := report.XML()
	if err = errors.Join(err, files.MkdirAll(filepath.Dir(path)), files.MakeRoom(path, files.JUnit)); err != nil {
		return err
	}
	return files.WriteAtomic(path, xml)
}

// printOutcome sends the text for people to standard error when standard output is for JSON.
func printOutcome(c *cli.Context, path, repeat string, outcome *check.Outcome) error {
	if !c.Bool("json") {
		describeOutcome(c.App.Writer, path, repeat, outcome)
		return nil
	}
	if outcome.Err() != nil {
		describeOutcome(c.App.ErrWriter, path, repeat, outcome)
	}
	return printJSON(c, outcome.Result)
}

func describeOutcome(w io.Writer, path, repeat string, outcome *check.Outcome) {
	result := &outcome.Result
	for _, verdict := range result.Checks {
		if verdict.Passed {
			fmt.Fprintf(w, "ok    %s\n", verdict.Name)
		} else {
			fmt.Fprintf(w, "FAIL  %s\n      %s\n", verdict.Name, strings.ReplaceAll(verdict.Detail, "\n", "\n      "))
		}
	}
	for _, skipped := range result.Skipped {
		fmt.Fprintf(w, "      skipped: %s\n", skipped)
	}
	if result.Sent > 0 {
		fmt.Fprintf(w, "      %d of %d packets delivered, %d in flight\n", result.Delivered, result.Sent, result.InFlight)
	}
	if warning := result.DelayWarning(); warning != "" {
		fmt.Fprintf(w, "      warning: %s\n", warning)
	}
	for _, unknown := range result.Fidelity.Unknown {
		fmt.Fprintf(w, "      note: %s\n", unknown)
	}
	switch err := outcome.Err(); {
	case err == nil:
		fmt.Fprintf(w, "%s passed in %.1f s; fidelity valid.\n", path, result.Duration)
	case errors.Is(err, problem.ErrBehind):
		fmt.Fprintf(w, "%s is INVALID: %v.\n  %s\nTo repeat: %s\n", path, err, strings.Join(result.Fidelity.Advice, "\n  "), repeat)
	default:
		fmt.Fprintf(w, "%s FAILED.\nTo repeat: %s\n", path, repeat)
	}
}

func repeatLine(c *cli.Context, path string, scenario *topologies.Scenario) string {
	words := []string{"meshlab", c.Command.Name, path, "--protocol", scenario.Protocol, "--seed", fmt.Sprint(scenario.Seed)}
	if len(catalogOf(c.App).Names()) > len(catalog.Names()) { // The installed meshlab may not know the protocol.
		words[0] = os.Args[0]
	}
	for _, setting := range c.StringSlice("set") {
		words = append(words, "--set", setting)
	}
	if c.Bool("slurm") {
		words = append(words, "--slurm")
	}
	for _, name := range []string{"machines", "partition", "time-limit", "listen"} {
		if c.IsSet(name) {
			words = append(words, "--"+name, fmt.Sprint(c.Value(name)))
		}
	}
	for i, word := range words {
		words[i] = text.ShellWord(word)
	}
	return strings.Join(words, " ")
}
