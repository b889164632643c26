package cmd

import (
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/version"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// The headings of the help text.
const (
	categoryLab       = "Run a lab"
	categoryLook      = "Look into a lab"
	categorySteer     = "Steer a lab"
	categoryStudy     = "Simulate, test and study"
	categoryScenarios = "Scenarios and set-up"
)

func commands(protocols catalog.Catalog) []*cli.Command {
	return append(actionCommands(), steerCommand(),
		upCommand(), downCommand(), statusCommand(), execCommand(), shellCommand(), forwardCommand(), logsCommand(), inviteCommand(), joinCommand(),
		nodeCommand(protocols),
		linksCommand(), routesCommand(), pathCommand(), whyCommand(), pingallCommand(), statsCommand(), captureCommand(), viewCommand(),
		simCommand(), testCommand(), sweepCommand(), reportCommand(),
		examplesCommand(), newCommand(), validateCommand(), showCommand(), importCommand(), exportCommand(), schemaCommand(),
		doctorCommand(), manualCommand(), completionCommand(), completeCommand())
}

// catalogOf returns what newApp was given.
func catalogOf(app *cli.App) catalog.Catalog { return app.Metadata["catalog"].(catalog.Catalog) }

func newApp(protocols catalog.Catalog) *cli.App {
	app := &cli.App{
		Name:                      "meshlab",
		Usage:                     "a testbed for mobile ad hoc networks",
		UsageText:                 "meshlab COMMAND [ARGUMENTS] [FLAGS]",
		Description:               "Start with `sudo meshlab up grid24.toml`, or `meshlab view rover.toml`. Most machines need no sudo.",
		Version:                   version.String(),
		Commands:                  commands(protocols),
		Metadata:                  map[string]any{"catalog": protocols},
		DisableSliceFlagSeparator: true,
		OnUsageError:              usageError,
		Action:                    unknownCommand,
		// The library would exit by itself, skipping clean-up.
		ExitErrHandler: func(*cli.Context, error) {},
	}
	for _, command := range app.Commands {
		command.OnUsageError = usageError
		command.HideHelpCommand = true // a node may be called "help"
	}
	slices.SortFunc(app.Commands, func(a, b *cli.Command) int { return strings.Compare(a.Name, b.Name) })
	return app
}

func usageError(c *cli.Context, err error, _ bool) error {
	return problem.Inputf("%w; see `%s --help`", err, c.Command.HelpName)
}

func unknownCommand(c *cli.Context) error {
	if !c.Args().Present() {
		return cli.ShowAppHelp(c)
	}
	return problem.Inputf("there is no command %q; %s", c.Args().First(), text.Hint(c.Args().First(), candidates(c.App, nil, "")))
}
