package cmd

import (
	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
)

func logsCommand() *cli.Command {
	return &cli.Command{
		Name: "logs", Category: categoryLab, ArgsUsage: "NODE", Usage: "print what a node's daemon and programs have written",
		Flags: labFlags(jsonFlag()),
		Action: onLab(func(c *cli.Context, lab *emu.Lab, words []string) error {
			log, err := lab.Log(words[0])
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c, map[string]string{"node": words[0], "log": string(log)})
			}
			_, err = c.App.Writer.Write(log)
			return err
		}),
	}
}
