package topologies

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies/internal/core"
	"github.com/meshlab-emu/meshlab/topologies/internal/draft"
	"github.com/meshlab-emu/meshlab/topologies/internal/formats"
	"github.com/meshlab-emu/meshlab/topologies/internal/graph"
	"github.com/meshlab-emu/meshlab/topologies/internal/ns2"
	"github.com/meshlab-emu/meshlab/topologies/internal/table"
)

// Import returns the text of a scenario for another tool's file, with comments on what was assumed and
// what was left out. keys are those that go beside trace or graph; the value of "columns" is a
// list with commas between its entries.
func (r Reader) Import(path string, keys ...Override) ([]byte, error) {
	return r.ImportAll([]string{path}, keys...)
}

// ImportAll is Import for one file, or for several of movement and ns-2 traffic, which make one scenario.
func (r Reader) ImportAll(paths []string, keys ...Override) ([]byte, error) {
	if len(paths) == 0 {
		return nil, errors.New("there is no file to import; name one")
	}
	files := make(importers, len(paths))
	for i, path := range paths {
		var err error
		if files[i], err = r.newImporter(path, keys); err != nil {
			return nil, err
		}
	}
	scenario, err := files.scenario()
	if err == nil {
		return scenario, nil
	}
	if inFile, ok := errors.AsType[fileError](err); ok {
		for _, im := range files {
			if rest, found := strings.CutPrefix(inFile.Error(), im.path+":"); found {
				return nil, errors.New(im.given + ":" + rest)
			}
		}
	}
	return nil, text.InFile(strings.Join(paths, ", "), err)
}

func (r Reader) newImporter(path string, keys []Override) (im importer, err error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return im, fmt.Errorf("%s: there is no such file; check the path", path)
	} else if err == nil && !info.Mode().IsRegular() {
		return im, fmt.Errorf("%s is not a regular file; name one that is", path)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return im, err
	}
	im = importer{Reader: r, given: path, path: absolute, file: text.FileAt(absolute, maxDataBytes), keys: keys}
	if im.kind, err = formats.Recognise(im.file); err != nil {
		return im, text.InFile(path, err)
	}
	return im, nil
}

type importer struct {
	Reader
	given, path string // as the user wrote it, and absolute
	kind        formats.Kind
	file        text.File
	keys        []Override
}

const draftName = "the imported scenario"

func (files importers) scenario() ([]byte, error) {
	d, l, err := files.draft()
	if err == nil && l == nil {
		l, err = files[0].check(d)
	}
	if err != nil {
		return nil, err
	}
	var out strings.Builder
	out.WriteString(draft.Comment("Imported from " + files.names() + "."))
	comment := func(label string, lines []string) {
		const most = 40
		for _, line := range lines[:min(len(lines), most)] {
			if strings.HasPrefix(line, draftName) {
				_, line, _ = strings.Cut(line, ": ")
			}
			out.WriteString(draft.Comment(label + ": " + files.shorten(line)))
		}
		if len(lines) > most {
			out.WriteString(draft.Comment(fmt.Sprintf("%s: %d more of this kind", label, len(lines)-most)))
		}
	}
	comment("Read", l.Readings)
	comment("Assumed", d.Assumed)
	comment("Left out", d.LeftOut)
	comment("Note", l.Warnings)
	out.WriteString("\n" + strings.TrimPrefix(d.Body(), "\n"))
	if len(l.Flows) == 0 && len(l.Nodes) > 1 {
		fmt.Fprintf(&out, "\n# There is no traffic yet. For a flow:\n# [[traffic]]\n# from = %q\n# to = %q\n", l.Nodes[0].Name, l.Nodes[len(l.Nodes)-1].Name)
	}
	return []byte(out.String()), nil
}

// check loads a draft, so that what is printed is known to run.
func (im importer) check(d *draft.Draft) (*loader, error) {
	const roomForComments = 64 << 10
	if len(d.Body()) > maxScenarioBytes-roomForComments {
		return nil, errors.New("its scenario would be larger than the limit of 4 MiB; write one that names the movement file as trace")
	}
	root, err := document.Parse(draftName, []byte(d.Body()))
	if err != nil {
		return nil, err
	}
	l := im.newLoader()
	return l, l.load(root)
}

// draft returns the loader too if it has had to load the file.
func (im importer) draft() (d *draft.Draft, l *loader, err error) {
	kind := im.kind
	if len(im.keys) > 0 && slices.Contains([]formats.Kind{formats.CORE, formats.NS2Script, formats.NS2Traffic}, kind) {
		return nil, nil, fmt.Errorf("this is %s, for which %s has no meaning; leave it out", kind, im.keys[0].Key)
	}
	switch kind {
	case formats.CORE:
		d, err = core.Import(im.file, im.beside, func(name string) bool { return checkName(name) == nil })
		return d, nil, err
	case formats.NS2Script:
		data, err := im.file.All()
		if err == nil {
			d, err = ns2.Import(data, im.beside, im.Catalog.Names())
		}
		return d, nil, err
	case formats.NS2Traffic:
		d, err = im.trafficDraft()
		return d, nil, err
	}
	if links, err := im.holdsLinks(); err != nil {
		return nil, nil, err
	} else if links {
		return im.graphDraft()
	}
	return importers{im}.traceDraft()
}

func (im importer) holdsLinks() (bool, error) {
	if im.kind == formats.Rows {
		return formats.HoldsLinks(im.file, table.Columns{List: im.columns()})
	}
	return im.kind == formats.JSON || im.kind == formats.GraphML, nil
}

// beside reads a file that the imported one names, from that one's folder or below it. The name is
// often a path on another machine, so its last part is tried too.
func (im importer) beside(name string) ([]byte, error) {
	name = strings.ReplaceAll(name, `\`, "/")
	for _, candidate := range []string{name, path.Base(name)} {
		if full := filepath.Join(filepath.Dir(im.path), candidate); filepath.IsLocal(candidate) {
			if info, err := os.Lstat(full); err == nil && info.Mode().IsRegular() {
				return text.FileAt(full, maxDataBytes).All()
			}
		}
	}
	return nil, fs.ErrNotExist
}

func (im importer) columns() []string {
	for _, key := range im.keys {
		if key.Key == "columns" {
			return strings.Split(strings.NewReplacer("[", "", "]", "", `"`, "", ", ", ",").Replace(key.Value), ",")
		}
	}
	return nil
}

// writeGroup writes the [[nodes]] table that names the file.
func (im importer) writeGroup(d *draft.Draft, source string) error {
	d.Table("[[nodes]]")
	d.Set(source, im.path)
	known := slices.Concat(commonKeys, traceKeys, graphKeys)
	for _, key := range im.keys {
		role, byHeading := strings.CutPrefix(key.Key, "columns.")
		switch {
		case key.Key == "columns":
			d.Set(key.Key, im.columns())
		case slices.Contains(known, key.Key) && slices.Contains([]string{"true", "false"}, key.Value):
			d.Set(key.Key, key.Value == "true")
		case slices.Contains(known, key.Key) && table.Numeric(key.Value) && !strings.Contains(key.Value, ","):
			d.Set(key.Key, json.Number(key.Value))
		case slices.Contains(known, key.Key), byHeading && slices.Contains(table.Roles, table.Role(role)):
			d.Set(key.Key, key.Value)
		default:
			return fmt.Errorf("%q is not a key of a trace or a graph; %s", key.Key, text.Hint(key.Key, known))
		}
	}
	return nil
}

const assumedRadio = "meshlab's default protocol and radio, which reaches 250 m"

func (im importer) graphDraft() (*draft.Draft, *loader, error) {
	var assumed []string
	oneWay := false
	for {
		d := &draft.Draft{Assumed: append([]string{"meshlab's default protocol and duration, and its radio's rate and loss where a link has none"}, assumed...)}
		if oneWay {
			d.Table("[radio]")
			d.Set("link_acks", false)
			d.Assume("no link acknowledgements, since some links work in one direction alone")
		}
		if err := im.writeGroup(d, "graph"); err != nil {
			return nil, nil, err
		}
		l, err := im.check(d)
		if open, ok := errors.AsType[*graph.ChoiceError](err); ok {
			im.keys = append(slices.Clip(im.keys), Override{open.Key, open.Value})
			assumed = append(assumed, fmt.Sprintf("%s = %s, since %s", open.Key, open.Value, open))
		} else if err == nil && !oneWay && l.graphsRead[0].content.oneWay > 0 {
			oneWay = true
		} else {
			return d, l, err
		}
	}
}

func (im importer) trafficDraft() (*draft.Draft, error) {
	traffic, err := formats.ReadTraffic(im.file)
	if err != nil {
		return nil, err
	}
	highest := 0
	for _, f := range traffic.Flows {
		highest = max(highest, f.From, f.To)
	}
	for _, p := range traffic.Power {
		highest = max(highest, p.Node)
	}
	d := &draft.Draft{}
	d.Assume("the duration, and still nodes in a grid; for moving nodes, import this together with its movement file")
	d.Assume(assumedRadio)
	d.Set("duration", trafficEnd(traffic).Round(time.Second))
	d.Table("[[nodes]]")
	d.Set("count", highest+1)
	d.Set("grid.spacing", 150)
	d.Table("[[traffic]]")
	d.Set("file", im.path)
	return d, nil
}

func trafficEnd(traffic ns2.Traffic) (last time.Duration) {
	for _, f := range traffic.Flows {
		last = max(last, f.Stop, f.Start+time.Minute)
	}
	return last
}
