package lab

import (
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A console answers the calls that concern the lab as a whole.
type console struct {
	name              string
	nodes             *nodeSet
	loop              *loop
	hub               *hub
	messages          *messages
	others            *others
	congestionControl string
}

func (c *console) status(control.None) (control.Status, error) {
	c.hub.countDrops()
	status := control.Status{
		Name: c.name, State: control.Running, PID: os.Getpid(),
		Protocol: c.nodes.scenario.Protocol, CongestionControl: c.congestionControl,
	}
	var groups []string
	c.loop.with(func(now time.Duration) {
		status.Time, status.Fidelity = now.Seconds(), c.loop.verdict(now)
		status.Problems, status.Notes = c.messages.problems.all(), c.messages.notes.all()
		if err := c.loop.world.Err(); err != nil {
			status.Problems = append(status.Problems, err.Error())
		}
		for _, n := range c.nodes.all {
			at := c.loop.world.Medium().Position(now, n.Node)
			described := control.NodeStatus{Name: n.Name, Address: n.Address, State: n.state, PID: n.boot.pid, X: at.X, Y: at.Y, Remote: n.spec.Remote}
			if n.far != nil && n.far.connection != nil {
				described.Machine = n.far.connection.host
			}
			status.Nodes = append(status.Nodes, described)
			groups = append(groups, n.boot.group)
		}
		status.Machines = c.others.describe(now)
	})
	markStopped(status.Nodes, groups)
	if n := c.nodes.firstForeign(); n != nil {
		if routed, elsewhere := howRouted(c.nodes, n); !routed && elsewhere != "" {
			status.Notes = append(status.Notes, unseenRoutes(n, elsewhere))
		}
	}
	return status, nil
}

func (c *console) result(control.None) (result measure.Result, err error) {
	c.hub.countDrops()
	c.loop.with(func(now time.Duration) {
		result = c.loop.observer.Result(now)
		result.Fidelity = c.loop.verdict(now)
		if unjoined := c.nodes.where(neverJoined); len(unjoined) > 0 {
			result.Skipped = append(result.Skipped, fmt.Sprintf("%s stayed off, as no machine joined; the first is %s", text.Plural(len(unjoined), "remote node"), unjoined[0].Name))
		}
	})
	return result, nil
}

func (c *console) links(names []string) ([]control.Link, error) {
	wanted := map[int]bool{}
	for _, name := range names {
		n, err := c.nodes.find(name)
		if err != nil {
			return nil, err
		}
		wanted[n.index] = true
	}
	var infos []linkshaper.LinkInfo
	walls := map[int]linkshaper.Walls{}
	c.loop.with(func(now time.Duration) {
		medium := c.loop.world.Medium()
		infos = slices.DeleteFunc(medium.Links(now), func(link linkshaper.LinkInfo) bool { return len(names) > 0 && !wanted[link.From] && !wanted[link.To] })
		for i, info := range infos {
			if found := medium.Walls(now, info.From, info.To); found.Obstacles != nil {
				walls[i] = found
			}
		}
	})
	described := c.nodes.scenario.Medium().Nodes
	links := make([]control.Link, len(infos))
	for i, info := range infos {
		links[i] = control.Link{From: c.nodes.all[info.From].Name, To: c.nodes.all[info.To].Name, Radio: c.nodes.scenario.Channels[info.Channel].Name, Loss: info.Loss}
		if !described[info.From].Unplaced && !described[info.To].Unplaced {
			links[i].Distance, links[i].Signal = &info.Distance, &info.SignalDBm
		}
		links[i].Delay = info.Delay.Seconds()
		links[i].Walls = c.nodes.scenario.DescribeWalls(walls[i])
		if info.Rate > 0 && info.Rate < linkshaper.Unlimited {
			links[i].Rate = new(float64(info.Rate))
		}
		if c.nodes.scenario.Channels[info.Channel].Reception == linkshaper.SINR {
			links[i].SNR = &info.SNRDB
		}
	}
	return links, nil
}

// act does nothing unless every line parses, and stops at one that is refused.
func (c *console) act(lines [][]string) (none control.None, err error) {
	actions := make([]topologies.Action, len(lines))
	for i, words := range lines {
		if actions[i], err = c.nodes.scenario.ParseAction(words); err != nil {
			return none, problem.Input(err)
		}
	}
	var booting []*boot
	c.loop.with(func(now time.Duration) {
		for _, action := range actions {
			if c.loop.stopping {
				err = control.ErrNoAnswer
			} else {
				err = problem.Input(c.loop.world.Do(now, action))
			}
			if err != nil {
				return
			}
			if action.Verb == topologies.Power && action.On {
				booting = append(booting, c.nodes.all[action.Node].boot)
			}
		}
	})
	// The caller's next command may need mesh0.
	for _, boot := range booting {
		select {
		case <-boot.ready:
		case <-boot.ctx.Done():
		case <-boot.failed:
			return none, boot.failure
		}
	}
	return none, err
}
