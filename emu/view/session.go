package view

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/viewer/editor"
	"github.com/meshlab-emu/meshlab/emu/internal/viewer/pagedata"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A session is a scenario that is edited while it plays. Each version gets a new player.
type session struct {
	*player
	editor *editor.Editor
	// revision counts the versions, and so tells a page that its nodes are out of date.
	revision int
	// still says why the scenario cannot play, if so. Its clock then stays at zero.
	still error
}

func newSession(file File) (*session, error) {
	s := &session{}
	var err error
	s.editor, err = editor.Open(editor.Config{Path: file.Path, Reader: file.Reader, Overrides: file.Overrides, Accept: s.play})
	return s, problem.Input(err)
}

// play starts a new version from time zero, with the clock's controls and the steering of the last.
func (s *session) play(scenario *topologies.Scenario) error {
	next := preparePlayer(scenario, time.Now)
	if old := s.player; old != nil {
		next.epoch, next.speed = old.epoch, old.speed
		next.playing = old.playing || old.target == old.scenario.Duration || s.still != nil
		next.script.actions = carryOver(old.script.actions, old.scenario, scenario)
	}
	still := needsLab(scenario)
	if len(scenario.Nodes) == 0 {
		still = errors.New("there are no nodes yet")
	}
	if still != nil {
		next.playing, next.script = false, script{}
	}
	if err := next.rewind(); err != nil {
		return err
	}
	if s.player != nil {
		s.close()
	}
	s.player, s.still = next, still
	s.revision++
	return nil
}

// carryOver follows what was steered through an edit. It drops what concerns a node that is gone.
func carryOver(steered []topologies.Event, from, to *topologies.Scenario) (kept []topologies.Event) {
	for _, e := range steered {
		words := strings.Fields(e.Action.Text)
		if len(from.Nodes) == len(to.Nodes) { // A node may have a new name.
			if words[1] = to.Nodes[e.Action.Node].Name; e.Action.Verb == topologies.Link {
				words[2] = to.Nodes[e.Action.Peer].Name
			}
		}
		if action, err := to.ParseAction(words); err == nil {
			kept = append(kept, topologies.Event{At: e.At, Action: action})
		}
	}
	return kept
}

func (s *session) drive(c command) error {
	if s.still != nil {
		return s.still
	}
	return s.player.drive(c)
}

func (s *session) act(words []string) error {
	if s.still != nil {
		return s.still
	}
	return s.player.act(words)
}

// A draft is the stage of a session.
type draft struct {
	*pagedata.Stage
	Revision int            `json:"revision"`
	Still    string         `json:"still,omitempty"`
	Outline  editor.Outline `json:"outline"`
}

func (s *session) describe(control.None) (draft, error) {
	d := draft{Stage: s.stage(), Revision: s.revision, Outline: s.editor.Outline()}
	if s.still != nil {
		d.Still = s.still.Error()
	}
	return d, nil
}

// edit takes the verbs of editor.Edit, and those for the history, the file and the steering.
func (s *session) edit(e editor.Edit) (none control.None, err error) {
	switch steered := s.script.actions; e.Verb {
	case "undo":
		return none, s.editor.Undo()
	case "redo":
		return none, s.editor.Redo()
	case "save":
		return none, s.editor.Save()
	case "reload":
		return none, s.without(func(topologies.Event) bool { return true }, s.editor.Reload)
	case "keep":
		return none, s.without(func(topologies.Event) bool { return true }, func() error { return s.editor.Keep(steered) })
	case "forget":
		s.script.actions = nil
		return none, s.rewind()
	case "move-node", "set-path":
		// A move by hand would at once undo what is being drawn.
		moves := func(a topologies.Event) bool {
			return a.Action.Verb == topologies.Move && s.scenario.Nodes[a.Action.Node].Name == e.Node
		}
		return none, s.without(moves, func() error { return s.editor.Apply(e) })
	}
	return none, s.editor.Apply(e)
}

// without makes a change whose new version lacks some of what was steered.
func (s *session) without(drop func(topologies.Event) bool, change func() error) error {
	old, steered := s.player, s.script.actions
	defer func() { old.script.actions = steered }()
	old.script.actions = slices.DeleteFunc(slices.Clone(steered), drop)
	return change()
}

// notes returns what to tell the user before the page opens.
func (s *session) notes() []string {
	notes := s.editor.Introduction()
	if err := needsLab(s.scenario); err != nil {
		notes = append(notes, fmt.Sprintf("Note: this scenario can be edited, but not played: %s", err))
	}
	return notes
}
