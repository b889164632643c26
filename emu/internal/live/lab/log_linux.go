package lab

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
)

// maxLog is the size at which a log starts afresh, keeping one older part.
// Logs are in memory, under /run.
const maxLog = 2 << 20

// A log is the file that a node's daemon and programs write to.
type log struct {
	node, path string
	*messages
	mu     sync.Mutex
	failed bool
}

func (g *log) open() (*os.File, error) {
	return os.OpenFile(g.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// Write never fails, which would end the program. The first failure is listed as a problem.
func (g *log) Write(text []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err := g.append(text); err != nil && !g.failed {
		g.failed = true
		g.problems.add("the log of %s is incomplete: %v", g.node, err)
	}
	return len(text), nil
}

// note adds a line of the lab's own.
func (g *log) note(format string, args ...any) { fmt.Fprintf(g, "meshlab: "+format+"\n", args...) }

func (g *log) append(text []byte) error {
	if info, err := os.Stat(g.path); err == nil && info.Size() > maxLog {
		if err := os.Rename(g.path, g.path+labdir.OlderLogSuffix); err != nil {
			return err
		}
	}
	file, err := g.open()
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}

// lastLines returns the end of the log, ready to follow a sentence.
func (g *log) lastLines() string {
	const lines, bytes = 5, 2000
	text, _ := os.ReadFile(g.path)
	tail := strings.TrimSpace(string(text[max(len(text)-bytes, 0):]))
	if tail == "" {
		return "; its log is empty"
	}
	all := strings.Split(tail, "\n")
	return "; its log ends:\n    " + strings.Join(all[max(len(all)-lines, 0):], "\n    ")
}

// maxMessages bounds a list, for something that fails at every power cycle.
const maxMessages = 100

// messages are what `status` lists: the lab's own problems, and notes that are not its fault.
type messages struct{ problems, notes messageList }

type messageList struct {
	mu    sync.Mutex
	texts []string
}

func (m *messageList) add(format string, args ...any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.texts) < maxMessages {
		m.texts = append(m.texts, fmt.Sprintf(format, args...))
	}
}

func (m *messageList) all() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return append([]string{}, m.texts...)
}
