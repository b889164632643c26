package cmd

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// lookCommand makes a command that asks a lab one question, and prints the answer as JSON or with show.
func lookCommand[T any](name, arguments, usage string, ask func(*emu.Lab, []string) (T, error), show func(*cli.Context, T)) *cli.Command {
	return &cli.Command{
		Name: name, Category: categoryLook, ArgsUsage: arguments, Usage: usage, Flags: labFlags(jsonFlag()),
		Action: onLab(func(c *cli.Context, lab *emu.Lab, words []string) error {
			answer, err := ask(lab, words)
			if err != nil {
				return err
			}
			if c.Bool("json") {
				return printJSON(c, answer)
			}
			show(c, answer)
			return nil
		}),
	}
}

func linksCommand() *cli.Command {
	ask := func(lab *emu.Lab, words []string) ([]emu.Link, error) { return lab.Links(strings.Fields(words[0])...) }
	return lookCommand("links", "[NODE]", "list who hears whom, with distance, signal, loss, rate and any delay", ask, printLinks)
}

func printLinks(c *cli.Context, links []emu.Link) {
	known := func(format string, value *float64) string {
		if value == nil {
			return "-"
		}
		return fmt.Sprintf(format, *value)
	}
	heads := []string{"FROM", "TO", "RADIO", "DISTANCE", "SIGNAL", "LOSS", "RATE", "SNR"}
	delayed := slices.ContainsFunc(links, func(l emu.Link) bool { return l.Delay > 0 })
	if delayed {
		heads = append(heads, "DELAY")
	}
	if slices.ContainsFunc(links, func(l emu.Link) bool { return l.Walls != nil }) {
		heads = append(heads, "WALLS")
	}
	var rows [][]string
	for _, l := range links {
		walls := "-"
		if l.Walls != nil {
			walls = l.Walls.String()
		}
		rate := "-"
		if l.Rate != nil {
			rate = linkshaper.Rate(*l.Rate).String()
		}
		row := []string{l.From, l.To, l.Radio, known("%.1f m", l.Distance), known("%.1f dBm", l.Signal), fmt.Sprintf("%.1f%%", 100*l.Loss), rate, known("%.1f dB", l.SNR)}
		if delayed {
			row = append(row, fmt.Sprintf("%.6g ms", 1000*l.Delay))
		}
		rows = append(rows, append(row, walls)[:len(heads)])
	}
	printTable(c.App.Writer, heads, rows)
}

func routesCommand() *cli.Command {
	ask := func(lab *emu.Lab, words []string) ([]emu.Route, error) { return lab.Routes(words[0]) }
	return lookCommand("routes", "NODE", "list a node's IPv4 routes", ask, printRoutes)
}

func printRoutes(c *cli.Context, routes []emu.Route) {
	if len(routes) == 0 {
		notef(c, "No routes yet. DSR and AODV find one only when a packet needs it.")
		return
	}
	var rows [][]string
	for _, r := range routes {
		hops, detail := "-", strings.Join(r.Path, " ")
		if r.Hops > 0 {
			hops = strconv.Itoa(r.Hops)
		}
		if r.Sequence > 0 {
			detail = fmt.Sprintf("sequence %d", r.Sequence)
		}
		if r.Table != 0 {
			detail = fmt.Sprintf("table %d", r.Table)
		}
		if r.Interface != "" {
			detail = strings.TrimSpace(detail + " through " + r.Interface)
		}
		rows = append(rows, []string{cmp.Or(r.Name, r.Destination.String()), cmp.Or(r.NextHop, "on the link"), hops, detail})
	}
	printTable(c.App.Writer, []string{"DESTINATION", "NEXT HOP", "HOPS", "DETAIL"}, rows)
}

func pathCommand() *cli.Command {
	ask := func(lab *emu.Lab, words []string) (emu.Path, error) { return lab.Path(words[0], words[1]) }
	return lookCommand("path", "A B", "show the route in use from A to B beside the true shortest", ask, printPath)
}

func printPath(c *cli.Context, path emu.Path) {
	describe := func(way []string, absent string) string {
		switch len(way) {
		case 0:
			return absent
		case 2:
			return strings.Join(way, " > ") + "  (1 hop)"
		}
		return fmt.Sprintf("%s  (%d hops)", strings.Join(way, " > "), len(way)-1)
	}
	inUse, end := describe(path.InUse, ""), path.InUse[len(path.InUse)-1]
	if loops := slices.Index(path.InUse, end) < len(path.InUse)-1; loops {
		inUse = strings.Join(path.InUse, " > ") + ", which is a loop"
	} else if path.Remark != "" {
		inUse = strings.Join(path.InUse, " > ") + ", " + path.Remark
	}
	fmt.Fprintf(c.App.Writer, "in use:      %s\nlast packet: %s\nshortest:    %s\n",
		inUse, describe(path.LastTaken, "none has been seen to arrive"), describe(path.Shortest, "there is no path"))
}

func whyCommand() *cli.Command {
	ask := func(lab *emu.Lab, words []string) (measure.Account, error) { return lab.Why(words[0], words[1]) }
	return lookCommand("why", "A B", "say what became of recent packets from A to B", ask, func(c *cli.Context, account measure.Account) {
		fmt.Fprintln(c.App.Writer, strings.Join(account.Sentences(), "\n"))
	})
}
