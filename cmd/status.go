package cmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/text"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name: "status", Category: categoryLab, Usage: "list labs as running, unresponsive or dead, with dead or stopped daemons and whether the machine keeps up",
		Flags:  labFlags(switchFlag("nodes", "list every node"), jsonFlag()),
		Action: withArgs(status),
	}
}

func status(c *cli.Context, _ []string) error {
	labs, err := chosenLabs(c, c.String("lab") == "")
	if err != nil {
		return err
	}
	statuses := make([]emu.Status, len(labs))
	for i, lab := range labs {
		if statuses[i], err = lab.Status(); err != nil {
			return err
		}
	}
	if c.Bool("json") {
		return printJSON(c, statuses)
	}
	if len(statuses) == 0 {
		fmt.Fprintln(c.App.Writer, "No lab is up. Start one with `"+machine.Sudo()+"meshlab up grid24.toml`.")
	}
	for _, s := range statuses {
		printStatus(c.App.Writer, s, c.Bool("nodes"))
	}
	return nil
}

func printStatus(w io.Writer, s emu.Status, everyNode bool) {
	switch s.State {
	case "dead":
		fmt.Fprintf(w, "%s: dead; `%smeshlab down --lab %[1]s` clears what is left\n", s.Name, machine.Sudo())
	case "unresponsive":
		fmt.Fprintf(w, "%s: unresponsive; its process %d is starting, stopping or suspended\n", s.Name, s.PID)
	default:
		verdict := "valid"
		if !s.Fidelity.Valid {
			verdict = "INVALID"
		}
		fmt.Fprintf(w, "%s: running for %.0f s, %d nodes, protocol %s, fidelity %s\n", s.Name, s.Time, len(s.Nodes), s.Protocol, verdict)
		for _, advice := range slices.Concat(s.Fidelity.Advice, s.Fidelity.Unknown) {
			fmt.Fprintln(w, "  "+advice)
		}
	}
	for _, m := range s.Machines {
		fmt.Fprintf(w, "  %s holds %s, with a round trip of %.2f ms\n", m.Name, text.Plural(m.Nodes, "node"), 1000*m.RoundTrip)
	}
	for _, trouble := range slices.Concat(s.Problems, s.Notes) {
		fmt.Fprintln(w, "  "+trouble)
	}
	printNodes(w, s, everyNode)
}

func printNodes(w io.Writer, s emu.Status, everyNode bool) {
	header := []string{"  NODE", "ADDRESS", "STATE", "POSITION"}
	if slices.ContainsFunc(s.Nodes, func(n emu.NodeStatus) bool { return n.Remote || n.Machine != "" }) {
		header = append(header, "MACHINE")
	}
	var rows [][]string
	for _, node := range s.Nodes {
		if everyNode || node.State != "" && node.State != "up" && node.State != "wired" {
			if node.Remote {
				node.Machine = cmp.Or(node.Machine, "none is connected")
			}
			row := []string{"  " + node.Name, node.Address.String(), string(node.State), fmt.Sprintf("%.1f, %.1f", node.X, node.Y), node.Machine}
			rows = append(rows, row[:len(header)])
		}
	}
	if len(rows) > 0 {
		printTable(w, header, rows)
	}
}
