package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// scenarioFlags are the flags of every command that reads a scenario, then its own.
func scenarioFlags(own ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "protocol", Usage: "route with `P` instead of the scenario's protocol"},
		&cli.StringFlag{Name: "seed", Usage: "draw random numbers from seed `N`"},
		&cli.StringSliceFlag{Name: "set", Usage: "change a scenario `KEY=VALUE`, such as radio.loss=0.1"},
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
	scenario, err := topologies.Load(path, changes...)
	if err != nil {
		return nil, problem.Input(err)
	}
	if scenario.Builtin {
		notef(c, "%s is not a file here, so this is the built-in example.", path)
	}
	for _, warning := range scenario.Warnings {
		notef(c, "Note: %s", warning)
	}
	return scenario, nil
}
