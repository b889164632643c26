//go:build !linux

package emu

import (
	"context"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/topologies"
)

func (*Lab) start(context.Context, *topologies.Scenario, string, Options) (ownedLab, error) {
	return nil, machine.NeedLinux()
}

func tidy() {}

func clearAbandoned() {}

func (*Lab) claimed() bool { return false }

func (*Lab) inside(string, func() error) error { return machine.NeedLinux() }

func (*Lab) takeDown() error { return machine.NeedLinux() }

func joinLab(context.Context, remote.Ticket, JoinOptions) error { return machine.NeedLinux() }

// Exec needs Linux.
func (*Lab) Exec(node, account string, command []string) error { return machine.NeedLinux() }
