package emu

import (
	"cmp"
	"context"
	"errors"
	"log"
	"net"
	"strconv"
	"sync"
	"syscall"

	"github.com/meshlab-emu/meshlab/emu/internal/live/guest"
	"github.com/meshlab-emu/meshlab/emu/internal/live/lab"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
	"github.com/meshlab-emu/meshlab/emu/internal/live/slurm"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

func joinLab(ctx context.Context, ticket remote.Ticket, options JoinOptions) error {
	executable, err := findExecutable(options.Executable)
	if err != nil {
		return err
	}
	return guest.Join(ctx, ticket, guest.Options{Executable: executable, Output: options.Output, Log: options.Log})
}

// openDoor listens only if other machines are to come.
func openDoor(options Options) (door lab.Door, err error) {
	if options.Listen == "" && options.Slurm == nil {
		return door, nil
	}
	address := cmp.Or(options.Listen, ":0")
	_, port, err := net.SplitHostPort(address)
	if _, notNumber := strconv.ParseUint(port, 10, 16); err != nil || notNumber != nil {
		return door, problem.Inputf("--listen cannot be %q: give an address of this machine and a port, such as 192.168.1.5:7000", address)
	}
	switch door.Listener, err = net.Listen("tcp", address); {
	case errors.Is(err, syscall.EADDRINUSE):
		return door, problem.Machinef("another program listens at %s already; give --listen another port, or 0 for any that is free", address)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return door, problem.Inputf("--listen cannot be %s, as that is no address of this machine; `ip address` lists them", address)
	case err != nil:
		return door, problem.Machinef("cannot listen at %s: %w", address, err)
	}
	door.Key, door.Addresses, door.Guests = remote.NewKey(), remote.Addresses(door.Listener.Addr()), options.Listen != ""
	return door, nil
}

// A clusterLab is a lab with the job that runs its parts.
type clusterLab struct {
	ownedLab
	awaitJob func()
}

func (c clusterLab) Close() error {
	defer c.awaitJob()
	return c.ownedLab.Close()
}

func startOnCluster(ctx context.Context, scenario *topologies.Scenario, options lab.Options, cluster Slurm) (ownedLab, error) {
	if err := lab.CheckSpread(scenario, cluster.Machines); err != nil {
		return nil, err
	}
	options.Door.Machines = cluster.Machines
	job, err := slurm.Start(slurm.Options{
		Lab: string(options.Dir), Machines: cluster.Machines, Executable: options.Executable, Partition: cluster.Partition, TimeLimit: cluster.TimeLimit,
		Ticket: options.Door.Key.Ticket("", options.Door.Addresses).String(), Note: func(note string) { log.Print(note) },
	})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-job.Failed():
			cancel(job.Err())
		case <-ctx.Done():
		}
	}()
	owned, err := startHere(ctx, scenario, options)
	if err != nil {
		job.Cancel()
		return nil, err
	}
	return clusterLab{owned, sync.OnceFunc(job.Wait)}, nil
}
