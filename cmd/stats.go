package cmd

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
)

const clearScreen = "\x1b[H\x1b[2J"

func statsCommand() *cli.Command {
	return &cli.Command{
		Name: "stats", Category: categoryLook, Usage: "print a lab's result so far, and whether the machine kept up",
		Flags:  labFlags(switchFlag("watch", "print the result every second; with --json, as one line each time"), jsonFlag()),
		Action: onLab(stats),
	}
}

func stats(c *cli.Context, lab *emu.Lab, _ []string) error {
	if !c.Bool("watch") {
		return printStats(c, lab)
	}
	ctx, stop := whileUp(c, lab)
	defer stop()
	for ticker := time.NewTicker(time.Second); ; {
		if !c.Bool("json") && isTerminal(c.App.Writer) {
			fmt.Fprint(c.App.Writer, clearScreen)
		}
		if err := printStats(c, lab); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}

func printStats(c *cli.Context, lab *emu.Lab) error {
	result, err := lab.Result()
	switch {
	case err != nil:
		return err
	case c.Bool("json") && c.Bool("watch"):
		return json.NewEncoder(c.App.Writer).Encode(result)
	case c.Bool("json"):
		return printJSON(c, result)
	}
	return result.WriteSummary(c.App.Writer)
}
