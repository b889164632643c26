//go:build !linux

package emu

import (
	"context"

	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/topologies"
)

func errNoLabs() error { return machine.Err(machine.Root()) }

func (*Lab) start(context.Context, *topologies.Scenario, string, bool) (ownedLab, error) {
	return nil, errNoLabs()
}

func tidy() {}

func (*Lab) claimed() bool { return false }

func (*Lab) inside(string, func() error) error { return errNoLabs() }

func (*Lab) takeDown() error { return errNoLabs() }

// Exec needs Linux.
func (*Lab) Exec(node, account string, command []string) error { return errNoLabs() }
