package cmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/detach"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

func upCommand() *cli.Command {
	return &cli.Command{
		Name: "up", Category: categoryLab, ArgsUsage: "FILE",
		Usage: "start a lab from a scenario, and return when it is ready",
		Flags: withMachineFlags(scenarioFlags(
			&cli.StringFlag{Name: "lab", Usage: "call the lab `NAME` instead of the scenario's name", EnvVars: []string{"MESHLAB_LAB"}},
			switchFlag("foreground", "stay, and take the lab down on Ctrl-C"),
			switchFlag("no-wait", "do not wait for the nodes to learn their routes"),
			&cli.StringFlag{Name: "pcap", Usage: "capture the whole run into the folder `DIR`, as SCENARIO.pcapng"},
			jsonFlag(),
		)),
		Action: withArgs(up),
	}
}

func up(c *cli.Context, words []string) error {
	ctx, stop := interruptible(c)
	defer stop()
	if !c.Bool("foreground") && detach.IsParent() {
		return exitWith(detach.Spawn(ctx))
	}
	options, err := labOptions(c)
	if err = cmp.Or(err, readMachineFlags(c, &options)); err != nil {
		return err
	}
	scenario, err := loadScenario(c, words[0])
	if err != nil {
		return err
	}
	options.Name, options.PcapDir, options.Dedicated = cmp.Or(options.Name, scenario.Name), c.String("pcap"), true
	lab, err := emu.Start(ctx, scenario, options)
	if err == nil {
		err = serve(ctx, c, lab, scenario)
		err = errors.Join(err, lab.Close())
	}
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; nothing of the lab is left")
	}
	return err
}

// serve announces the lab, and returns on Ctrl-C or `down`.
func serve(ctx context.Context, c *cli.Context, lab *emu.Lab, scenario *topologies.Scenario) error {
	if !c.Bool("no-wait") {
		if err := converge(ctx, c, lab); err != nil {
			return err
		}
	}
	if c.Bool("slurm") {
		status, _ := lab.Status() // A lab that cannot answer has no notes.
		for _, note := range status.Notes {
			notef(c, "Note: %s.", note)
		}
	}
	if err := announce(c, lab, scenario); err != nil && !errors.Is(err, syscall.EPIPE) {
		return err
	}
	if !c.Bool("foreground") {
		if err := detach.Release(); err != nil {
			return err
		}
	}
	select {
	case <-ctx.Done():
	case <-lab.Closing():
	}
	return nil
}

func converge(ctx context.Context, c *cli.Context, lab *emu.Lab) error {
	slow := time.AfterFunc(time.Second, func() {
		notef(c, "Waiting up to %v for routes to converge (--no-wait skips this).", emu.ConvergenceLimit)
	})
	outcome, err := lab.Converge(ctx, emu.ConvergenceLimit)
	slow.Stop()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return err
	case outcome.Unseen != "":
		notef(c, "Stopped waiting for routes: %s.", outcome.Unseen)
	case outcome.Missing != "":
		notef(c, "Routes have not converged after %v: %s. The lab runs on.", emu.ConvergenceLimit, outcome.Missing)
	case outcome.Needed:
		notef(c, "Routes converged in %.1f s.", outcome.Waited.Seconds())
	}
	return nil
}

func announce(c *cli.Context, lab *emu.Lab, scenario *topologies.Scenario) error {
	remote := firstRemote(c, scenario)
	if c.Bool("json") {
		status, err := lab.Status()
		if err != nil {
			return err
		}
		return printJSON(c, status)
	}
	which := ""
	if labs, _ := emu.Labs(); len(labs) > 1 {
		which = " --lab " + lab.Name()
	}
	inLab := max(slices.IndexFunc(scenario.Nodes, func(n topologies.Node) bool { return !n.Remote }), 0)
	first, last, routing := scenario.Nodes[inLab].Name, lastPresent(scenario), scenario.Protocol
	if scenario.Nodes[0].Command != "" {
		routing = "their own daemons"
	}
	meshlab := machine.Sudo() + "meshlab"
	ending := "  " + meshlab + " down" + which
	if c.Bool("foreground") {
		ending = "Ctrl-C takes it down."
	}
	if c.Bool("slurm") {
		routing += ", on " + text.Plural(c.Int("machines"), "machine")
	}
	invite := ""
	if remote != "" {
		invite = fmt.Sprintf("  %s invite%s %s\n", meshlab, which, remote)
	}
	_, err := fmt.Fprintf(c.App.Writer, "Lab %s is up: %d nodes, routing with %s. Try:\n%[9]s"+
		"  %[8]s exec%[4]s %[5]s -- ping -c 5 %[6]s\n  %[8]s path%[4]s %[5]s %[6]s\n  %[8]s view%[4]s\n%[7]s\n",
		lab.Name(), len(scenario.Endpoints), routing, which, first, last, ending, meshlab, invite)
	return err
}

// lastPresent names the last endpoint that answers before any machine has joined, if there is one.
func lastPresent(scenario *topologies.Scenario) string {
	for _, endpoint := range slices.Backward(scenario.Endpoints) {
		if !scenario.Nodes[endpoint.Node].Remote {
			return endpoint.Name
		}
	}
	return scenario.Endpoints[len(scenario.Endpoints)-1].Name
}
