package emu

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/lab"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/emu/internal/live/rootless"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	// answerPatience is how long a lab may ignore `down` before it is killed.
	answerPatience = 5 * time.Second
	// closePatience allows for a killed process, which closes a thousand radios one by one.
	closePatience = 2 * time.Minute
	downPoll      = 5 * time.Millisecond
)

func (l *Lab) start(ctx context.Context, scenario *topologies.Scenario, pcap string, given Options) (owned ownedLab, err error) {
	options := lab.Options{Dir: l.dir, Executable: l.executable, Pcap: pcap, Owner: labdir.Identify(os.Getpid(), given.Dedicated)}
	if options.Door, err = openDoor(given); err != nil {
		return nil, err
	}
	if given.Slurm != nil {
		owned, err = startOnCluster(ctx, scenario, options, *given.Slurm)
	} else {
		owned, err = startHere(ctx, scenario, options)
	}
	if err != nil && options.Door.Listener != nil {
		options.Door.Listener.Close()
	}
	return owned, err
}

func startHere(ctx context.Context, scenario *topologies.Scenario, options lab.Options) (ownedLab, error) {
	if labdir.Rootless() {
		return rootless.Start(ctx, scenario, options)
	}
	return lab.Start(ctx, scenario, options)
}

func tidy() { labdir.Tidy() }

func clearAbandoned() { labdir.ClearAbandoned() }

func (l *Lab) claimed() bool { return l.dir.Claimed() }

func (l *Lab) inside(node string, work func() error) error {
	if labdir.Rootless() {
		return l.explain(rootless.Inside(l.dir.Socket(), node, work))
	}
	if l.isLight(node) {
		if _, err := call(l, control.Provide, node); err != nil {
			return err
		}
	}
	return namespace.Do(l.dir.Namespace(node), work)
}

// takeDown asks another process's lab to close, insists if it must, and clears
// what is then left.
func (l *Lab) takeDown() error {
	var first labdir.Record
	asked := false
	for start := time.Now(); time.Since(start) < closePatience; time.Sleep(downPoll) {
		if record, err := l.dir.Record(); err == nil && first.Mark == "" {
			first = record
		} else if err == nil && record.Mark != first.Mark {
			return nil // ours is gone, and a new lab has the name
		}
		if !l.dir.Claimed() && (!first.Owner.Dedicated || !first.Owner.Alive()) {
			if claim, err := l.dir.Claim(); err == nil {
				return claim.Release()
			} else if !errors.Is(err, labdir.ErrClaimed) {
				return err
			}
		}
		if !asked {
			_, err := control.BeginClose.CallWithin(answerPatience, l.dir.Socket(), control.None{})
			asked = err == nil
		}
		if waited := time.Since(start); !asked && waited > answerPatience || waited > closePatience/2 {
			first.Owner.Kill()
		}
	}
	return fmt.Errorf("lab %s has not ended after %v; its process is %d", l.dir, closePatience, first.Owner.PID)
}

// isLight is false for a node whose namespace is sure to be complete, so that it can be entered while the lab is suspended.
func (l *Lab) isLight(node string) bool {
	found, err := l.find(node)
	return err == nil && found.Light
}
