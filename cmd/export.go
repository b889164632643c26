package cmd

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

func exportCommand() *cli.Command {
	return &cli.Command{
		Name:      "export",
		Category:  categoryScenarios,
		Usage:     "write a scenario's movement as ns-2 or CSV, or its links as NetJSON or GraphML",
		ArgsUsage: "FILE",
		Flags: scenarioFlags(
			&cli.StringFlag{Name: "format", Usage: "write the format `F`: ns2, csv, netjson or graphml", DefaultText: "by the ending of --out; otherwise netjson with --at or --json, and ns2 without"},
			&cli.StringFlag{Name: "out", Aliases: []string{"o"}, Value: "-", Usage: "write to `FILE`; - is standard output"},
			atFlag(), jsonFlag()),
		Action: withinMemory(withArgs(exportScenario)),
	}
}

func exportScenario(c *cli.Context, given []string) error {
	write, err := exportWriter(c)
	if err != nil {
		return err
	}
	s, err := loadScenario(c, given[0])
	if err != nil {
		return err
	}
	out := c.String("out")
	if out == "-" {
		return write(c, s, c.App.Writer)
	}
	if err := refuseOverwrite(c, "out", given[0], s); err != nil {
		return err
	}
	var content pieces
	if err := write(c, s, &content); err != nil {
		return err
	}
	if err := files.MakeRoom(out, files.Export); err != nil {
		return err
	}
	return files.WriteAtomic(out, content...)
}

// pieces keeps what is written to it. A buffer that doubles would need three times a large file's size.
type pieces [][]byte

func (p *pieces) Write(data []byte) (int, error) {
	*p = append(*p, bytes.Clone(data))
	return len(data), nil
}

// An exporter writes one format.
type exporter func(*cli.Context, *topologies.Scenario, io.Writer) error

func exportWriter(c *cli.Context) (exporter, error) {
	wantsLinks := c.IsSet("at") || c.Bool("json")
	name := c.String("format")
	if !c.IsSet("format") {
		name = guessFormat(c, wantsLinks)
	}
	names := []string{"ns2", "netjson", "csv", "graphml"}
	format, err := document.Choose(name, names)
	switch name = names[format]; {
	case err != nil:
		return nil, problem.Inputf("--format: %w", err)
	case name == "netjson":
		return exportLinks(topologies.Snapshot.WriteNetJSON), nil
	case name == "graphml" && !c.Bool("json"):
		return exportLinks(topologies.Snapshot.WriteGraphML), nil
	case wantsLinks:
		return nil, problem.Inputf("--at and --json are for --format netjson, and --at for graphml too; an ns-2 or CSV file covers the whole duration")
	case name == "csv":
		return exportMovement((*topologies.Scenario).WritePositions), nil
	}
	return exportMovement((*topologies.Scenario).WriteMovement), nil
}

// guessFormat goes by the ending of --out, and warns if that promises something else.
func guessFormat(c *cli.Context, wantsLinks bool) string {
	ending := strings.ToLower(filepath.Ext(c.String("out")))
	promised := map[string]string{".json": "netjson", ".graphml": "graphml", ".csv": "csv", ".tcl": "ns2", ".ns2": "ns2", ".ns_movements": "ns2"}[ending]
	name := cmp.Or(promised, "ns2")
	if wantsLinks && (name != "graphml" || c.Bool("json")) {
		name = "netjson"
	}
	if ending != "" && name != promised {
		notef(c, "warning: %s gets the format %s, despite its ending; --format chooses ns2, csv, netjson or graphml", c.String("out"), name)
	}
	return name
}

func exportMovement(write func(*topologies.Scenario, io.Writer) ([]string, error)) exporter {
	return func(c *cli.Context, s *topologies.Scenario, w io.Writer) error {
		notes, err := write(s, w)
		if _, writing := errors.AsType[*fs.PathError](err); err != nil && !writing {
			return problem.Input(err)
		}
		for _, note := range notes {
			notef(c, "warning: %s", note)
		}
		return err
	}
}

func exportLinks(write func(topologies.Snapshot, io.Writer) error) exporter {
	return func(c *cli.Context, s *topologies.Scenario, w io.Writer) error {
		shot, err := snapshotAt(c, s)
		if err != nil {
			return err
		}
		return write(shot, w)
	}
}
