package shell

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// Entrance finds a program in the node, and opens what it takes to start it there.
func (n *Node) Entrance(program control.Program) (e control.Entrance, err error) {
	e.Variables, e.Files = n.Variables(), make([]*os.File, control.WorkingFolder+1)
	v, err := n.visit(func(v visit) (err error) {
		e.Note = n.changeDir(v, string(program.Dir))
		path, err := lookPath(program)
		if e.Path = control.Word(path); err == nil {
			e.Files[control.WorkingFolder], err = os.OpenFile(".", unix.O_PATH, 0)
		}
		return err
	})
	if err != nil {
		return e, err
	}
	var failures [4]error
	e.Files[control.UTSNamespace] = v.uts
	e.Files[control.UserNamespace], failures[0] = os.Open("/proc/self/ns/user")
	e.Files[control.PIDNamespace], failures[1] = n.Keeper.Open(n.Index)
	e.Files[control.NetNamespace], failures[2] = os.Open(n.Lab.Namespace(n.Name))
	e.Files[control.MountNamespace], failures[3] = os.Open(fmt.Sprintf("/proc/self/fd/%d", v.view.Mounts().Fd()))
	if err = errors.Join(failures[:]...); err != nil {
		e.Close()
	}
	return e, err
}

// Start starts a program for a caller that cannot enter the node by itself.
func (n *Node) Start(program control.Program) (*exec.Cmd, error) {
	if len(program.Files) != 3 {
		return nil, errors.New("a program needs standard input, output and error")
	}
	command := &exec.Cmd{
		Args: control.Strings(program.Command), Env: append(control.Strings(program.Environment), n.Variables()...),
		Stdin: program.Files[0], Stdout: program.Files[1], Stderr: program.Files[2], SysProcAttr: &syscall.SysProcAttr{Setsid: true, Setctty: program.Terminal != nil},
	}
	if a := program.Account; a != nil {
		command.SysProcAttr.Credential = &syscall.Credential{Uid: a.UID, Gid: a.GID, Groups: a.Groups}
	}
	v, err := n.visit(func(v visit) (err error) {
		n.changeDir(v, string(program.Dir))
		if command.Path, err = lookPath(program); err != nil {
			return err
		}
		return control.CannotRun(command.Args[0], command.Start())
	})
	v.uts.Close()
	return command, err
}

// changeDir returns a note if the node has no such folder.
func (n *Node) changeDir(v visit, dir string) (note string) {
	if v.view.ChangeDir(dir) == nil {
		return ""
	}
	_ = unix.Chdir("/")
	return fmt.Sprintf("%s cannot reach the folder %s, so this starts in /", n.Name, dir)
}

// lookPath searches the caller's PATH. Like exec.LookPath, it passes over relative entries.
func lookPath(program control.Program) (string, error) {
	name, search := string(program.Command[0]), ""
	for _, variable := range control.Strings(program.Environment) {
		if value, ok := strings.CutPrefix(variable, "PATH="); ok {
			search = value
		}
	}
	if strings.Contains(name, "/") {
		if _, err := os.Stat(name); !errors.Is(err, fs.ErrNotExist) {
			return name, nil
		}
		search = ""
	}
	for _, dir := range filepath.SplitList(search) {
		if path, err := exec.LookPath(filepath.Join(dir, name)); filepath.IsAbs(dir) && err == nil {
			return path, nil
		}
	}
	fix := "nodes run this machine's programs, so install it here"
	if strings.Contains(name, " ") {
		fix = "leave out the quotes, or put `sh -c` before them"
	}
	return "", problem.WithCode(control.CodeNotFound, fmt.Errorf("the program %q was not found; %s", name, fix))
}
