package emu

import (
	"context"
	"io"
	"net"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// Invite returns the ticket with which a machine can Join as a remote node, for as long as the
// lab lives. The ticket leads to where the lab listens, or else to the given HOST:PORT.
func (l *Lab) Invite(node, address string) (string, error) {
	if host, port, err := net.SplitHostPort(address); address != "" && (err != nil || host == "" || port == "") {
		return "", problem.Inputf("%q is not a host and a port; write it as in lab.example.org:7000", address)
	}
	text, err := call(l, control.Invite, node)
	if err != nil || address == "" {
		return text, err
	}
	ticket, err := remote.ParseTicket(text)
	ticket.Addresses = []string{address}
	return ticket.String(), err
}

// JoinOptions say how to join a lab.
type JoinOptions struct {
	// Executable is as in Options.
	Executable string
	// Output, if set, takes a line whenever the node's state changes, and Log what its daemon prints.
	Output, Log io.Writer
}

// Join makes this machine a ticket's node until ctx ends or the lab goes down. It needs
// root. It adds interfaces and routes to this process's network namespace, and removes them again.
func Join(ctx context.Context, ticket string, options JoinOptions) error {
	parsed, err := remote.ParseTicket(ticket)
	if err != nil {
		return err
	}
	if parsed.Node == "" {
		return problem.Inputf("this ticket is for no node; get one with `meshlab invite NODE`")
	}
	if options.Output == nil {
		options.Output = io.Discard
	}
	return joinLab(ctx, parsed, options)
}
