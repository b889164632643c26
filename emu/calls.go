package emu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/machine"
)

// What a lab reports. The JSON of each is what the command line prints.
type (
	// Status describes a lab. Unless its State is "running", only its Name and
	// PID and its nodes' names and addresses are known.
	Status = control.Status
	// NodeStatus describes a node: its State is "up", "off", "stopped", "dead", "finished" or "wired".
	NodeStatus = control.NodeStatus
	// MachineStatus describes another machine that holds nodes.
	MachineStatus = control.MachineStatus
	// A Link is one direction in which a node hears another.
	Link = control.Link
	// A Route is an entry of a node's table.
	Route = control.Route
	// A Path sets the route in use beside the true shortest.
	Path = control.Path
	// CaptureOptions choose one Node, or the whole Air.
	CaptureOptions = control.CaptureOptions
	// Convergence says whether a wait was Needed, how long it Waited, and what route is still Missing.
	Convergence = control.Convergence
)

// ConvergenceLimit is how long meshlab itself waits for tables to fill.
const ConvergenceLimit = 30 * time.Second

// statusPatience is short, since a lab that does not answer is a status too.
const statusPatience = 5 * time.Second

func call[In, Out any](l *Lab, method control.Method[In, Out], in In) (Out, error) {
	out, err := method.Call(l.dir.Socket(), in)
	return out, l.explain(err)
}

// explain turns a failure to reach the lab into its cause and fix.
func (l *Lab) explain(err error) error {
	if !errors.Is(err, control.ErrNoAnswer) {
		return err
	}
	if err := machine.NeedLinux(); err != nil {
		return err
	}
	if !l.claimed() {
		return l.errDead()
	}
	return fmt.Errorf("lab %s does not answer: it is starting, stopping or suspended; wait, or end it with `meshlab down --lab %[1]s`", l.dir)
}

func (l *Lab) errDead() error {
	return fmt.Errorf("lab %s is down or dead; `meshlab down --lab %[1]s` clears what is left of it", l.dir)
}

// Status describes the lab, even if it is dead.
func (l *Lab) Status() (Status, error) {
	if err := machine.NeedLinux(); err != nil {
		return Status{}, err
	}
	status, err := control.GetStatus.CallWithin(statusPatience, l.dir.Socket(), control.None{})
	if !errors.Is(err, control.ErrNoAnswer) {
		return status, err
	}
	record, _ := l.dir.Record() // a lab that died early has none
	status = Status{Name: l.Name(), State: control.Dead, Nodes: []NodeStatus{}, Problems: []string{}}
	if l.claimed() {
		status.State, status.PID = control.Unresponsive, record.Owner.PID
	}
	for _, node := range record.Nodes {
		status.Nodes = append(status.Nodes, NodeStatus{Name: node.Name, Address: node.Address})
	}
	if crash, _ := os.ReadFile(l.dir.CrashLog()); len(crash) > 0 {
		status.Problems = append(status.Problems, "the lab process crashed; its last words are in "+l.dir.CrashLog())
	}
	return status, nil
}

// Result returns the figures so far, with the fidelity verdict.
func (l *Lab) Result() (measure.Result, error) { return call(l, control.GetResult, control.None{}) }

// Links lists who hears whom now: all links, or those of the given nodes.
func (l *Lab) Links(nodes ...string) ([]Link, error) { return call(l, control.GetLinks, nodes) }

// Routes lists a node's routes: its daemon's, or the kernel's if the daemon is not meshlab's.
func (l *Lab) Routes(node string) ([]Route, error) { return call(l, control.GetRoutes, node) }

// Path compares the route between two nodes with the shortest.
func (l *Lab) Path(from, to string) (Path, error) {
	return call(l, control.GetPath, control.Pair{From: from, To: to})
}

// Why says what became of recent packets from one node to another.
func (l *Lab) Why(from, to string) (measure.Account, error) {
	return call(l, control.GetWhy, control.Pair{From: from, To: to})
}

// Do changes the world, at one instant. Each action is in the words of the
// command line: "move n1 100 50", "link n1 n2 down", "power n9 off" or
// "set radio.loss=0.2". If one of them cannot be parsed, none is done.
func (l *Lab) Do(actions ...string) error {
	lines := make([][]string, len(actions))
	for i, action := range actions {
		lines[i] = strings.Fields(action)
	}
	_, err := call(l, control.Act, lines)
	return err
}

// Converge waits, up to limit, until a proactive protocol has filled its
// tables. For any other protocol it returns at once.
func (l *Lab) Converge(ctx context.Context, limit time.Duration) (outcome Convergence, err error) {
	err = control.Converge.Stream(ctx, l.dir.Socket(), limit, func(latest Convergence) error {
		outcome = latest
		return nil
	})
	return outcome, l.explain(err)
}

// Capture writes pcapng to w until ctx ends or the lab closes. It returns the
// number of frames that were left out because w was too slow.
func (l *Lab) Capture(ctx context.Context, w io.Writer, options CaptureOptions) (skipped int, err error) {
	err = control.Capture.Stream(ctx, l.dir.Socket(), options, func(data control.CaptureData) error {
		skipped = data.Skipped
		if file, ok := w.(*os.File); ok {
			return files.AppendWhole(file, data.Blocks)
		}
		_, err := w.Write(data.Blocks)
		return err
	})
	return skipped, l.explain(err)
}
