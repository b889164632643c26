package control

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// The calls that put a process, or its sockets, inside a node.
const (
	// Provide returns once a light node has a namespace.
	Provide Method[string, None] = "provide"
	// Enter gives what a caller needs to start a program in a node by itself.
	Enter Method[Program, Entrance] = "enter"
	// Run has the lab start it, with the attached standard input, output and
	// error. It is killed if the caller hangs up.
	Run    Method[Program, Progress] = "run"
	Signal Method[Signalling, None]  = "signal"
	// Sockets answers the attached seccomp listener with sockets of a node.
	Sockets Method[SocketService, None] = "sockets"
)

// Attached are open files that travel with a call or an answer. The lab closes
// its copies when the call ends, or the answer is sent; the caller closes its own.
type Attached struct {
	Files []*os.File `json:"-"`
}

func (a *Attached) attached() *Attached { return a }

// Close closes the files.
func (a *Attached) Close() {
	for _, file := range a.Files {
		file.Close()
	}
}

// attachedTo returns the files of an argument or an answer, given its address.
func attachedTo(value any) *Attached {
	if carrier, ok := value.(interface{ attached() *Attached }); ok {
		return carrier.attached()
	}
	return new(Attached)
}

// A Program is one to run in a node.
type Program struct {
	Attached
	Node string
	// Script is a scenario's line of shell. It runs from the scenario's folder in the
	// lab's environment, and nothing that it starts outlasts it. The rest is then unused.
	Script string

	Command, Environment []Word
	Dir                  Word
	// Account is nil for the lab's own user.
	Account *Account
	// Terminal, if set, asks for one on the node's machine, which the files then lead to.
	Terminal *Terminal
}

// A Terminal is the size of one.
type Terminal struct{ Rows, Columns uint16 }

// A Word is an argument or a path. It need not be UTF-8, as a string in JSON must.
type Word []byte

// Words converts strings.
func Words(texts []string) (words []Word) {
	for _, text := range texts {
		words = append(words, Word(text))
	}
	return words
}

// Strings is the reverse of Words.
func Strings(words []Word) (texts []string) {
	for _, word := range words {
		texts = append(texts, string(word))
	}
	return texts
}

// A shell's exit codes for a program that it cannot start.
const (
	CodeNotExecutable = 126
	CodeNotFound      = 127
)

// CannotRun describes the failure to execute a program, if there was one.
func CannotRun(program string, err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	if err == nil {
		return nil
	}
	return problem.WithCode(CodeNotExecutable, fmt.Errorf("cannot run %s: %w", program, err))
}

// An Account is a user and its groups.
type Account struct {
	UID, GID uint32
	Groups   []uint32
}

// The places of an Entrance's files.
const (
	UserNamespace = iota
	PIDNamespace
	NetNamespace
	UTSNamespace
	MountNamespace
	WorkingFolder
)

// An Entrance has the namespaces of a node, and the program as the node finds it.
type Entrance struct {
	Attached
	// IsFar says that the node is on another machine, so that only Run can start the program. The rest is then empty.
	IsFar bool
	Path  Word
	// Variables are to be added to the environment.
	Variables []string
	// Note says where it will start, if not in the folder that was asked for.
	Note string
}

// Progress is sent when a program has started, and again when it has ended.
type Progress struct {
	// Handle names the program for Signal.
	Handle int
	Ended  bool
	Code   int
	// Signal is the one that ended it, if any.
	Signal syscall.Signal
}

// Signalling is a signal for a program that Run started.
type Signalling struct {
	Handle int
	Signal syscall.Signal
	// Terminal, if set, is the new size of the program's.
	Terminal *Terminal
}

// A SocketService names the node in which a thread's sockets are to be made.
type SocketService struct {
	Attached
	Node string
}
