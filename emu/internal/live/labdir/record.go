// Package labdir keeps a folder for each lab, with its lock, its socket, its
// logs, and a record of all that `down` must remove. The record is written
// before anything is made, so it holds after a crash at any moment.
package labdir

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// A Dir is the folder of the lab that it names. Of root's labs, others can
// read only the record and the hosts file.
type Dir string

// A Record says what a lab is made of.
type Record struct {
	// Mark is in each of the lab's namespaces, and in no others.
	Mark  string  `json:"mark"`
	Owner Process `json:"owner"`
	// Keeper holds the nodes' PID namespaces.
	Keeper Process `json:"keeper"`
	Nodes  []Node  `json:"nodes"`
}

// A Process is known by its start time too, since pids are reused.
type Process struct {
	PID     int    `json:"pid"`
	Started string `json:"started"`
	// Dedicated says that the process ends with the lab.
	Dedicated bool `json:"dedicated"`
}

// A Node is a mesh node or a wired host.
type Node struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	Light   bool       `json:"light,omitempty"`
	// Far is set for a node on another machine, and Remote too if that is a guest.
	Far    bool `json:"far,omitempty"`
	Remote bool `json:"remote,omitempty"`
}

// Of returns the folder for a lab's name, if that is one.
func Of(name string) (Dir, error) {
	if !regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$`).MatchString(name) {
		return "", problem.Inputf("%q cannot name a lab: use up to 64 letters, digits, dots, dashes and underscores, and start with a letter or digit", name)
	}
	return Dir(name), nil
}

// List returns this user's labs, running or dead, in order of name.
func List() ([]Dir, error) {
	if err := checkRoot(); err != nil {
		return nil, err
	}
	return listIn(Root())
}

// RootHasLabs reports whether root has any.
func RootHasLabs() bool {
	dirs, _ := listIn(rootsRoot)
	return len(dirs) > 0
}

func listIn(root string) ([]Dir, error) {
	entries, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var dirs []Dir
	for _, entry := range entries {
		if entry.IsDir() {
			dirs = append(dirs, Dir(entry.Name()))
		}
	}
	return dirs, nil
}

func (d Dir) path(parts ...string) string {
	return filepath.Join(append([]string{Root(), string(d)}, parts...)...)
}

// Socket returns the path of the control socket.
func (d Dir) Socket() string { return d.path("private", "control") }

// Hosts returns the path of the file that nodes see as /etc/hosts.
func (d Dir) Hosts() string { return d.path("hosts") }

// Log returns the path of a node's log.
func (d Dir) Log(node string) string { return d.path("private", "logs", node+".log") }

// OlderLogSuffix follows the name of the earlier part of a long log.
const OlderLogSuffix = ".1"

// ReadLog returns both parts of a node's log.
func (d Dir) ReadLog(node string) (log []byte, err error) {
	for _, suffix := range []string{OlderLogSuffix, ""} {
		part, err := os.ReadFile(d.Log(filepath.Base(node)) + suffix)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		log = append(log, part...)
	}
	return log, nil
}

// CrashLog returns the path of a detached lab process's standard error.
func (d Dir) CrashLog() string { return d.path("private", "stderr") }

// Run returns the path of the folder that a node has as /run.
func (d Dir) Run(node string) string { return d.path("private", "nodes", node) }

// Names returns the folder in which the nodes' network namespaces are mounted.
func (d Dir) Names() string {
	if Rootless() {
		return d.path("private", "netns")
	}
	return namespace.Dir
}

// Namespace returns the path of a node's network namespace.
func (d Dir) Namespace(node string) string { return filepath.Join(d.Names(), string(d)+"-"+node) }

// Record reads the lab's record. Without one, the lab has made nothing.
func (d Dir) Record() (Record, error) {
	var record Record
	text, err := os.ReadFile(d.path("lab.json"))
	if err != nil {
		return record, err
	}
	if err := json.Unmarshal(text, &record); err != nil {
		return record, fmt.Errorf("%s is damaged (%w); remove the lab's namespaces with `ip netns delete`, then that folder", d.path("lab.json"), err)
	}
	return record, nil
}
