package cmd

import (
	"errors"
	"fmt"
	"math"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/view"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

func viewCommand() *cli.Command {
	return &cli.Command{
		Name: "view", Category: categoryLook, ArgsUsage: "[FILE]",
		Usage: "watch and steer a lab in a browser, or draw and play a scenario without root",
		Description: "Prints a link and serves its page until Ctrl-C. Without FILE it shows the running lab.\n" +
			"With FILE it plays that scenario in virtual time, where you can pause, step and go back.\n" +
			"You can also edit the scenario there, and save it to FILE, which need not exist yet.",
		Flags:  labFlags(scenarioFlags(&cli.IntFlag{Name: "port", Usage: "listen on `PORT` of 127.0.0.1", DefaultText: "any free one"})...),
		Action: withinMemory(endsOnInterrupt(withArgs(runView))),
	}
}

func runView(c *cli.Context, given []string) error {
	port := c.Int("port")
	if port < 0 || port > math.MaxUint16 {
		return problem.Inputf("%d is not a port; give a number from 1 to 65535", port)
	}
	options := view.Options{Port: uint16(port), Ready: func(link string) {
		notef(c, "Open this link in a browser. Ctrl-C ends the viewer.")
		fmt.Fprintln(c.App.Writer, link)
	}}
	if given[0] == "" {
		return viewLab(c, options)
	}
	changes, err := overrides(c)
	if err != nil {
		return err
	}
	return view.Edit(c.Context, view.File{
		Path: given[0], Reader: topologies.Reader{Catalog: catalogOf(c.App)}, Overrides: changes,
		Note: func(note string) { notef(c, "%s", note) },
	}, options)
}

func viewLab(c *cli.Context, options view.Options) error {
	for _, flag := range scenarioFlags() {
		if name := flag.Names()[0]; c.IsSet(name) {
			return problem.Inputf("--%s changes a scenario, so it needs one, as in `meshlab view rover.toml`", name)
		}
	}
	lab, err := attach(c)
	if errors.Is(err, emu.ErrNoLab) {
		return fmt.Errorf("%w, or play a scenario with `meshlab view rover.toml`", err)
	} else if err != nil {
		return err
	}
	ctx, stop := whileUp(c, lab)
	defer stop()
	return view.Lab(ctx, lab, options)
}
