package cmd

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// scenarioFlags are the flags of every command that reads a scenario, then its own.
func scenarioFlags(own ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "protocol", Usage: "route with the protocol `P` instead of the scenario's"},
		&cli.StringFlag{Name: "seed", Usage: "draw random numbers from seed `N`"},
		&cli.StringSliceFlag{Name: "set", Usage: "change a key of the scenario, as `KEY=VALUE`, such as radio.loss=0.1"},
	}, own...)
}

func overrides(c *cli.Context) ([]topologies.Override, error) {
	var list []topologies.Override
	for _, setting := range c.StringSlice("set") {
		key, value, found := strings.Cut(setting, "=")
		if !found {
			return nil, problem.Inputf("--set %s has no value; write it as in --set radio.loss=0.1", setting)
		}
		list = append(list, topologies.Override{Key: strings.TrimSpace(key), Value: value})
	}
	if c.IsSet("protocol") {
		list = append(list, topologies.Override{Key: "routing.protocol", Value: c.String("protocol")})
	}
	if c.IsSet("seed") {
		list = append(list, topologies.Override{Key: "seed", Value: c.String("seed")})
	}
	return list, nil
}

func loadScenario(c *cli.Context, path string) (*topologies.Scenario, error) {
	changes, err := overrides(c)
	if err != nil {
		return nil, err
	}
	scenario, err := topologies.Reader{Catalog: catalogOf(c.App)}.Load(path, changes...)
	if err != nil {
		return nil, problem.Input(err)
	}
	if scenario.Builtin {
		notef(c, "%s is not a file here, so this is the built-in example.", path)
	}
	if asked := c.String("protocol"); asked != "" && scenario.Protocol == "none" && !strings.EqualFold(asked, "none") {
		notef(c, "Note: --protocol %s has no effect, since every node routes with a command of its own", asked)
	}
	for _, warning := range scenario.Warnings {
		notef(c, "Note: %s", warning)
	}
	return scenario, nil
}

// refuseOverwrite refuses an output flag that would overwrite what the user wrote,
// as `--junit *.toml` does when the report's name is forgotten.
func refuseOverwrite(c *cli.Context, flag, scenarioPath string, s *topologies.Scenario) error {
	switch out := c.String(flag); {
	case isScenarioInput(out, scenarioPath, s):
		return problem.Inputf("%s is an input of this scenario; choose another name for --%s", out, flag)
	case strings.EqualFold(filepath.Ext(out), ".toml"):
		return problem.Inputf("%s looks like a scenario, and --%s would overwrite it; give --%[2]s a file of its own", out, flag)
	}
	return nil
}

// isScenarioInput reports whether path is the scenario's own file, or one that it refers to.
func isScenarioInput(path, scenarioPath string, s *topologies.Scenario) bool {
	target, err := os.Stat(path)
	if err != nil {
		return false
	}
	inputs := []string{scenarioPath, scenarioPath + ".toml"}
	for _, file := range s.Files {
		if !filepath.IsAbs(file) {
			file = filepath.Join(s.Dir, file)
		}
		inputs = append(inputs, file)
	}
	return slices.ContainsFunc(inputs, func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(info, target)
	})
}
