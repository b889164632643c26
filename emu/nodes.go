package emu

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"net/netip"
	"os/exec"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
)

// Nodes lists the names of the lab's nodes, then of its wired hosts.
func (l *Lab) Nodes() ([]string, error) {
	record, err := l.record()
	names := make([]string, len(record.Nodes))
	for i, node := range record.Nodes {
		names[i] = node.Name
	}
	return names, err
}

func (l *Lab) record() (labdir.Record, error) {
	record, err := l.dir.Record()
	if errors.Is(err, fs.ErrNotExist) {
		err = l.explain(control.ErrNoAnswer)
	}
	return record, err
}

// Address returns a node's address. It means nothing outside the lab's nodes.
func (l *Lab) Address(node string) (netip.Addr, error) {
	found, err := l.find(node)
	return found.Address, err
}

// find takes a name in any letter case, or an address, as scenarios do.
func (l *Lab) find(node string) (labdir.Node, error) {
	record, err := l.record()
	if err != nil {
		return labdir.Node{}, err
	}
	names := make([]string, len(record.Nodes))
	for i, known := range record.Nodes {
		if strings.EqualFold(known.Name, node) || known.Address.String() == node {
			return known, nil
		}
		names[i] = known.Name
	}
	return labdir.Node{}, problem.Inputf("lab %s has no node %q; %s", l.dir, node, text.Hint(node, names))
}

// enterable finds a node if there is any sense in going there.
func (l *Lab) enterable(node string) (labdir.Node, error) {
	if err := machine.NeedLinux(); err != nil {
		return labdir.Node{}, err
	}
	if !l.claimed() {
		return labdir.Node{}, l.errDead()
	}
	return l.find(node)
}

// nearby finds a node in which this process can open sockets.
func (l *Lab) nearby(node string) (labdir.Node, error) {
	found, err := l.enterable(node)
	if err == nil && found.Far {
		err = problem.Inputf("%s is on another machine, and sockets can be opened only in nodes on this one; use `meshlab exec`, or a node that is here", found.Name)
		if found.Remote {
			err = problem.Inputf("%s is a remote node, in which the lab opens no sockets; reach it on the machine that joins as it", found.Name)
		}
	}
	return found, err
}

// Command returns a command that runs inside a node, where node names resolve.
// If it still runs when the lab closes, it is ended.
func (l *Lab) Command(ctx context.Context, node, program string, arguments ...string) *exec.Cmd {
	return exec.CommandContext(ctx, l.binary(), append([]string{"exec", "--lab", l.Name(), node, "--", program}, arguments...)...)
}

// Inside runs work in a node's network namespace. Sockets that it opens stay in
// the node, and may be used from anywhere afterwards. Goroutines that it starts
// are not in the node, so it must give addresses, never names, to package net.
// Without root, only the sockets that it opens are in the node. The node must be on this machine.
func (l *Lab) Inside(node string, work func() error) error {
	found, err := l.nearby(node)
	if err != nil {
		return err
	}
	return l.inside(found.Name, work)
}

// Dial connects from inside a node. The address's host is an IP address or a node's name.
func (l *Lab) Dial(ctx context.Context, node, network, address string) (conn net.Conn, err error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	ip, err := netip.ParseAddr(host)
	if err != nil {
		if ip, err = l.Address(host); err != nil {
			return nil, err
		}
	}
	err = l.Inside(node, func() (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, network, net.JoinHostPort(ip.String(), port))
		return err
	})
	return conn, err
}

// Log returns what a node's daemon and programs have printed: the last few megabytes.
func (l *Lab) Log(node string) ([]byte, error) {
	if err := machine.NeedLinux(); err != nil {
		return nil, err
	}
	found, err := l.find(node)
	if err != nil {
		return nil, err
	}
	if found.Far { // This process may be in a node on a cluster, where the lab's files are not.
		if log, err := control.GetLog.Call(l.dir.Socket(), found.Name); err == nil {
			return log, nil
		}
	}
	return l.dir.ReadLog(found.Name)
}
