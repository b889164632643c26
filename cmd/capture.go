package cmd

import (
	"errors"
	"os"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

func captureCommand() *cli.Command {
	return &cli.Command{
		Name: "capture", Category: categoryLook, ArgsUsage: "[NODE]",
		Usage: "capture frames for Wireshark until Ctrl-C, with the reason for each loss",
		Flags: labFlags(
			&cli.StringFlag{Name: "write", Aliases: []string{"w"}, Usage: "write pcapng to `FILE`; with -, pipe it into `wireshark -k -i -`"},
			switchFlag("air", "write each frame once, instead of at every node that sent or heard it"),
		),
		Action: onLab(capture),
	}
}

func capture(c *cli.Context, lab *emu.Lab, words []string) (err error) {
	options, path, out := emu.CaptureOptions{Node: words[0], Air: c.Bool("air")}, c.String("write"), os.Stdout
	switch {
	case path == "" || path == "-" && isTerminal(out):
		return problem.Inputf("say where the capture goes: -w FILE, or -w - | wireshark -k -i -")
	case options.Node != "" && options.Air:
		return problem.Inputf("--air captures every node; give either it or a node")
	case options.Node != "":
		if _, err := lab.Address(options.Node); err != nil {
			return err
		}
	}
	ctx, stop := interruptible(c)
	defer stop()
	if path != "-" {
		if out, err = files.Replace(path, files.Capture); err != nil {
			return problem.Input(err)
		}
		defer func() { err = errors.Join(err, out.Close()) }()
		notef(c, "Capturing into %s. Ctrl-C ends it.", path)
	}
	skipped, err := lab.Capture(ctx, out, options)
	if skipped > 0 {
		notef(c, "%d frames are missing from the capture, because it was read too slowly.", skipped)
	}
	return err
}
