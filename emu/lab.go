// Package emu starts live labs, and works with ones that are running. A lab is
// a scenario made real: a Linux network namespace and a routing daemon for each
// node, joined by a radio in user space. It needs Linux. For a
// user other than root, a lab lives in a user namespace.
//
// Go tests usually begin with package emutest. Package sim runs the same
// scenarios in virtual time, anywhere and without root.
package emu

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Options say how to start a lab.
type Options struct {
	// Name defaults to the scenario's with a random ending, so that labs started
	// side by side never clash.
	Name string
	// Executable is the meshlab binary, which runs the daemons and Command. It
	// defaults to the one on PATH, and should match this package's version.
	Executable string
	// PcapDir, if set, receives a capture of the whole run, named after the scenario.
	PcapDir string
	// Dedicated says that this process exits once the lab is closed, so that
	// `meshlab down` waits for it.
	Dedicated bool
	// Listen, if set, is the ADDRESS:PORT at which other machines may Join as remote nodes.
	Listen string
	// Slurm, if set, spreads the nodes over machines of a cluster. They reach the lab at
	// Listen, or else at a free port of any address.
	Slurm *Slurm
}

// Slurm holds what is passed on to srun, which also reads its own SLURM_ variables.
// Executable and the scenario's files must be at the same paths on the cluster's machines.
type Slurm struct {
	Machines  int
	Partition string
	// TimeLimit is in Slurm's notation: "30", "2:00:00".
	TimeLimit string
}

// A Lab is a handle on a running lab. Its methods may be called concurrently.
type Lab struct {
	dir        labdir.Dir
	executable string
	// owned is nil for a lab that another process runs.
	owned ownedLab
}

type ownedLab interface {
	Closing() <-chan struct{}
	Close() error
}

// Start runs a lab until Close, inside this process or, without root, in a child.
// It returns when every daemon is ready. ctx bounds only the start. After an error nothing is left.
// If the process is killed, the next Start clears its lab, unless it is Dedicated.
func Start(ctx context.Context, scenario *topologies.Scenario, options Options) (*Lab, error) {
	if options.Name == "" {
		options.Name = fmt.Sprintf("%.50s-%s", scenario.Name, strings.ToLower(rand.Text()[:6]))
	}
	dir, err := labdir.Of(options.Name)
	if err != nil {
		return nil, err
	}
	if err := machine.NeedLinux(); err != nil {
		return nil, err
	}
	l := &Lab{dir: dir}
	if l.executable, err = findExecutable(options.Executable); err != nil {
		return nil, err
	}
	pcap := ""
	if options.PcapDir != "" {
		if err := files.MkdirAll(options.PcapDir); err != nil {
			return nil, problem.Inputf("cannot keep captures there: %w", err)
		}
		pcap = filepath.Join(options.PcapDir, scenario.Name+".pcapng")
		if err := files.MakeRoom(pcap, files.Capture); err != nil {
			return nil, problem.Input(err)
		}
	}
	clearAbandoned()
	if l.owned, err = l.start(ctx, scenario, pcap, options); err != nil {
		return nil, err
	}
	return l, nil
}

func findExecutable(given string) (string, error) {
	path, err := exec.LookPath(cmp.Or(given, "meshlab"))
	if err != nil {
		return "", problem.Machinef("a lab's daemons need the meshlab binary (%w); install it, or set Options.Executable", err)
	}
	return filepath.Abs(path)
}

func (l *Lab) binary() string {
	if l.executable == "" {
		return "meshlab"
	}
	return l.executable
}

// ErrNoLab says that there is no lab to attach to.
var ErrNoLab = errors.New("no lab is up")

// Attach returns a handle on a lab that another process started, even one that
// has died. The name may be empty while there is only one. What a killed test
// left does not count as another, and is cleared.
func Attach(name string) (*Lab, error) {
	if name != "" {
		if _, err := labdir.Of(name); err != nil {
			return nil, err
		}
	}
	labs, err := Labs()
	if name == "" && len(labs) > 1 {
		clearAbandoned()
		labs, err = Labs()
	}
	if err != nil {
		return nil, err
	}
	var names []string
	for _, l := range labs {
		if l.Name() == name || name == "" && len(labs) == 1 {
			return l, nil
		}
		names = append(names, l.Name())
	}
	switch {
	case len(labs) == 0 && labdir.Rootless() && labdir.RootHasLabs():
		return nil, problem.Machinef("you have no lab of your own, and root's labs need root; run this with sudo, or start one with `meshlab up grid24.toml`")
	case len(labs) == 0:
		return nil, problem.Inputf("%w; start one with `%smeshlab up grid24.toml`", ErrNoLab, machine.Sudo())
	case name == "":
		return nil, problem.Inputf("there are several labs (%s); choose one with --lab NAME", strings.Join(names, ", "))
	}
	return nil, problem.Inputf("%w under the name %s; --lab takes one of: %s", ErrNoLab, name, strings.Join(names, ", "))
}

// Labs returns a handle on each of this user's labs, in order of name.
func Labs() ([]*Lab, error) {
	dirs, err := labdir.List()
	if len(dirs) == 0 {
		tidy()
	}
	labs := make([]*Lab, len(dirs))
	for i, dir := range dirs {
		labs[i] = &Lab{dir: dir}
	}
	return labs, err
}

// Name returns the name that --lab takes.
func (l *Lab) Name() string { return string(l.dir) }

// Closing is closed when `meshlab down` asks a lab that this process started to
// end. The process should then call Close. For an attached lab it is nil.
func (l *Lab) Closing() <-chan struct{} {
	if l.owned == nil {
		return nil
	}
	return l.owned.Closing()
}

// Close removes the lab and every process in it, whoever started it and even
// if it has died. It may be repeated.
func (l *Lab) Close() error {
	if l.owned != nil {
		return l.owned.Close()
	}
	if err := machine.NeedLinux(); err != nil {
		return err
	}
	return l.takeDown()
}
