// Package editor changes a scenario as the viewer's page asks.
//
// The scenario's text is the only state. An Edit changes the few bytes concerned, the ordinary
// loader judges the result, and undoing goes back to an earlier text.
package editor

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

// maxHistory bounds the bytes of the texts that Undo can go back to.
const maxHistory = 64 << 20

// Config says which scenario to edit, and how it is read.
type Config struct {
	Path   string
	Reader topologies.Reader
	// Overrides apply to what is played. They are not saved, and what they set cannot be edited.
	Overrides []topologies.Override
	// Accept is given each scenario that is about to become the current one, and may refuse it.
	// While none is drawn, the scenario has no nodes.
	Accept func(*topologies.Scenario) error
}

// An Editor holds one scenario and its history. It is not safe for concurrent use.
// A method that fails changes nothing.
type Editor struct {
	config       Config
	file         *file
	opened, now  *version
	saved        string
	past, future []string
	// remarks tell what the latest edit did beside what was asked.
	remarks []string
}

// A version is a text, and what it means with the overrides.
type version struct {
	text     string
	tree     *document.Value
	scenario *topologies.Scenario
	// endpoints is by name, in small letters, and by address. Unlike the scenario's, a miss costs nothing.
	endpoints map[string]int
}

// endpoint returns the node or wired host that a name or an address means, or -1.
func (v *version) endpoint(name string) int {
	if v.endpoints == nil {
		v.endpoints = map[string]int{}
		for i, e := range v.scenario.Endpoints {
			v.endpoints[strings.ToLower(e.Name)], v.endpoints[e.Address.String()] = i, i
		}
	}
	if index, ok := v.endpoints[strings.ToLower(strings.TrimSpace(name))]; ok {
		return index
	}
	return -1
}

// warnings returns the loader's notes, and why validate would refuse a check. The page runs none, so it can play all the same.
func (v *version) warnings() []string {
	if err := v.validateMetrics(); err != nil {
		return slices.Concat(strings.Split(err.Error(), "\n"), v.scenario.Warnings)
	}
	return v.scenario.Warnings
}

// Open reads a scenario, or starts an empty one if there is no such file or example.
func Open(config Config) (*Editor, error) {
	f, content, err := open(config.Path)
	if err != nil {
		return nil, err
	}
	e := &Editor{config: config, file: f, saved: content}
	if err := e.goTo(content); err != nil {
		return nil, err
	}
	e.opened = e.now
	return e, nil
}

// Reload drops all edits and their history, and reads the file again.
func (e *Editor) Reload() error {
	fresh, err := Open(e.config)
	if err == nil {
		*e = *fresh
	}
	return err
}

// Introduction returns what a user should know before the page opens.
func (e *Editor) Introduction() (notes []string) {
	if e.file.example {
		notes = append(notes, e.config.Path+" is not a file here, so this is the built-in example.")
	} else if e.file.stored == nil {
		notes = append(notes, e.file.path+" does not exist yet, so the map is empty. Save creates the file.")
		var names []string
		for _, example := range topologies.Examples() {
			names = append(names, example.Name+".toml")
		}
		if name, near := text.Nearest(e.file.path, names); near {
			notes = append(notes, "Note: the built-in example of a similar name is "+name)
		}
	}
	for _, warning := range e.now.warnings() {
		notes = append(notes, "Note: "+warning)
	}
	return notes
}

// standIn lets the loader judge the settings of a scenario that has no nodes yet.
var standIn = topologies.Override{Key: "nodes", Value: "[{ at = [0, 0] }]"}

func (e *Editor) parse(content string, overrides ...topologies.Override) (*topologies.Scenario, error) {
	return e.config.Reader.Parse(e.file.path, []byte(content), filepath.Dir(e.file.path), overrides...)
}

func (e *Editor) load(content string, overrides []topologies.Override) (*version, error) {
	v := &version{text: content}
	var err error
	if v.tree, err = e.treeOf(content, overrides); err != nil {
		_, explained := e.parse(content, overrides...)
		return nil, explained
	}
	// Only its name shows that a file without nodes is meant to be a scenario.
	foreign := e.opened == nil && !namedLikeAScenario(e.file.path)
	if nodes := v.tree.Get("nodes"); foreign || nodes != nil && (nodes.Kind != document.List || len(nodes.Items) > 0) {
		v.scenario, err = e.parse(content, overrides...)
		return v, err
	}
	if v.scenario, err = e.parse(content, append(slices.Clone(overrides), standIn)...); err != nil {
		return nil, err
	}
	s := v.scenario
	s.Nodes, s.Endpoints, s.Flows, s.Events, s.Warnings = nil, nil, nil, nil, nil
	return v, nil
}

func (e *Editor) treeOf(content string, overrides []topologies.Override) (*document.Value, error) {
	clean, err := text.Decode([]byte(content), maxBytes)
	if err != nil {
		return nil, err
	}
	tree, err := document.Parse(e.file.path, clean)
	for _, o := range overrides {
		if err == nil {
			err = tree.Set(o.Key, o.Value)
		}
	}
	return tree, err
}

func (e *Editor) goTo(content string) error {
	v, err := e.load(content, e.config.Overrides)
	if err != nil {
		return err
	}
	return e.accept(v)
}

func (e *Editor) accept(v *version) error {
	err := e.config.Accept(v.scenario)
	if err == nil {
		e.now, e.remarks = v, nil
	}
	return err
}

// Apply makes an edit. If the scenario would be invalid, the error is the loader's.
func (e *Editor) Apply(edit Edit) error {
	return e.change(func(d *draft) error { return d.apply(edit) })
}

// Keep adds changes that were made by hand during a run as events.
func (e *Editor) Keep(steered []topologies.Event) error {
	return e.change(func(d *draft) error { return d.keep(steered) })
}

func (e *Editor) change(work func(*draft) error) error {
	if e.file.unsavable != "" {
		return errors.New(e.file.unsavable)
	}
	old := e.now
	d := newDraft(old, e.config.Overrides)
	content, err := d.finish(work(d))
	if err != nil || content == old.text {
		return err
	}
	v, err := e.load(content, e.config.Overrides)
	if err != nil {
		return err
	}
	if err := cmp.Or(d.checkCommands(v), d.checkOthers(v), old.checkMetrics(v), e.checkWithoutOverrides(content)); err != nil {
		return err
	}
	if err := e.accept(v); err != nil {
		return err
	}
	d.remarkOnStart(v)
	e.past, e.future, e.remarks = append(e.past, old.text), nil, d.remarks
	e.past = e.past[max(len(e.past)-maxHistory/(len(old.text)+1), 0):]
	return nil
}

// checkWithoutOverrides keeps a file that stands alone from coming to need the command line.
func (e *Editor) checkWithoutOverrides(content string) error {
	if len(e.config.Overrides) == 0 {
		return nil
	}
	before, err := e.load(e.now.text, nil)
	if err != nil {
		return nil //nolint:nilerr // It needs the command line already.
	}
	after, err := e.load(content, nil)
	if err != nil {
		return err
	}
	return before.checkMetrics(after)
}

// Undo takes back the latest edit.
func (e *Editor) Undo() error { return e.travel(&e.past, &e.future, "undo") }

// Redo makes again what Undo took back.
func (e *Editor) Redo() error { return e.travel(&e.future, &e.past, "redo") }

func (e *Editor) travel(from, to *[]string, verb string) error {
	last, left := len(*from)-1, e.now.text
	if last < 0 {
		return fmt.Errorf("there is nothing to %s", verb)
	}
	if err := e.goTo((*from)[last]); err != nil {
		return err
	}
	*from, *to = (*from)[:last], append(*to, left)
	return nil
}

// Save writes the text to the file that was named, unless that has changed since it was read.
func (e *Editor) Save() error {
	if len(e.now.scenario.Nodes) == 0 {
		return errors.New("there are no nodes; add one before you save")
	}
	err := e.file.save(e.now.text)
	if errors.Is(err, files.ErrChanged) {
		return errors.New(e.conflict())
	} else if err == nil {
		e.saved = e.now.text
	}
	return err
}

// conflict says what to do about a file that another program has changed.
func (e *Editor) conflict() string {
	if !e.Unsaved() {
		return e.file.path + " has changed since it was read, and the page still shows the old scenario."
	}
	return e.file.path + " has changed since it was read, so your edits cannot be saved. Copy what you need from Scenario text first."
}

// Unsaved reports whether there are edits that the file lacks.
func (e *Editor) Unsaved() bool { return e.now.text != e.saved }
