package cmd

import (
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// withMachineFlags adds the flags with which a lab takes in other machines.
func withMachineFlags(flags []cli.Flag) []cli.Flag {
	return append(flags,
		&cli.StringFlag{Name: "listen", Usage: "let other machines join as remote nodes, at `ADDRESS:PORT`"},
		switchFlag("slurm", "spread the nodes over the machines of a Slurm cluster"),
		&cli.IntFlag{Name: "machines", Base: 10, DefaultText: "none", Usage: "with --slurm, use `N` machines"},
		&cli.StringFlag{Name: "partition", Usage: "with --slurm, take them from the partition `NAME`"},
		&cli.StringFlag{Name: "time-limit", Usage: "with --slurm, keep them for at most `TIME`, as Slurm writes it"},
	)
}

func readMachineFlags(c *cli.Context, options *emu.Options) error {
	if options.Listen = c.String("listen"); c.IsSet("listen") && options.Listen == "" {
		return problem.Inputf("--listen is empty; give an address of this machine and a port, such as 192.168.1.5:7000")
	}
	for _, name := range []string{"machines", "partition", "time-limit"} {
		if c.IsSet(name) && !c.Bool("slurm") {
			return problem.Inputf("--%s is for a cluster; add --slurm, or leave it out", name)
		}
	}
	if !c.Bool("slurm") {
		return nil
	}
	if c.Int("machines") < 1 {
		return problem.Inputf("--slurm needs the number of machines, such as --machines 2")
	}
	options.Slurm = &emu.Slurm{Machines: c.Int("machines"), Partition: c.String("partition"), TimeLimit: c.String("time-limit")}
	return nil
}

// firstRemote returns the name of a scenario's first remote node, if it has any. It notes a lab that nobody can join.
func firstRemote(c *cli.Context, scenario *topologies.Scenario) string {
	i := slices.IndexFunc(scenario.Nodes, func(n topologies.Node) bool { return n.Remote })
	switch {
	case i < 0 && c.IsSet("listen") && !c.Bool("slurm"):
		notef(c, "Note: no machine can join, as no node has `remote = true`.")
	case i >= 0 && !c.IsSet("listen"):
		notef(c, "Note: %s is a remote node, and stays off, as without --listen no machine can join.", scenario.Nodes[i].Name)
	case i >= 0:
		return scenario.Nodes[i].Name
	}
	return ""
}
