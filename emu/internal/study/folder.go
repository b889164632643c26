package study

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/version"
)

// What a folder holds. Every file is written atomically, and shards write the
// same bytes under the same name, so their folders merge by copying.
const (
	manifestName = "manifest.json"
	studyName    = "study.toml"
	inputsDir    = "inputs"
	runsDir      = "runs"
	tableName    = "results.csv"

	folderFormat = 1
)

// A manifest says which study a folder belongs to.
type manifest struct {
	Format  int               `json:"format"`
	Version string            `json:"version"`
	Study   string            `json:"study"`  // see identify
	Inputs  map[string]string `json:"inputs"` // SHA-256, by path under inputsDir
}

// A Folder keeps a study, its inputs and the results of its runs.
type Folder struct {
	*Study
	Dir          string
	manifest     manifest
	combinations []Combination
}

// identify hashes all that decides a result.
func identify(s Study, inputs map[string]string) string {
	return digest(fmt.Append(nil, s.decidingLines(), inputs)) // fmt sorts a map's keys
}

// decidingLines is the study's file without its wording and its number of runs,
// so that a study may be retitled or given more seeds.
func (s Study) decidingLines() []string {
	s.Title, s.Description, s.Labels, s.Runs = "", "", nil, 0
	return strings.Split(string(s.Text()), "\n")
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Open reads the folder of a sweep.
func Open(dir string) (*Folder, error) {
	m, err := readManifest(dir)
	if err != nil {
		return nil, err
	}
	s, err := readFile(filepath.Join(dir, studyName))
	if err != nil {
		return nil, problem.Input(err)
	}
	if s.Seed == nil || identify(*s, m.Inputs) != m.Study {
		return nil, problem.Inputf("%s no longer describes the runs beside it; undo the edit, or sweep it into a new folder",
			filepath.Join(dir, studyName))
	}
	if err := s.checkSize(); err != nil {
		return nil, problem.Input(err)
	}
	return &Folder{s, dir, m, s.Combinations()}, nil
}

func readManifest(dir string) (manifest, error) {
	var m manifest
	path := filepath.Join(dir, manifestName)
	if _, err := os.Stat(path); err != nil && !errors.Is(err, fs.ErrPermission) {
		return m, problem.Inputf("%s is not the folder of a sweep, for it has no %s; `meshlab sweep FILE --out DIR` makes one",
			dir, manifestName)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return m, problem.Input(err)
	}
	err = json.Unmarshal(data, &m)
	switch {
	case m.Format > folderFormat:
		return m, problem.Inputf("%s has format %d, and this meshlab reads format %d; use a newer meshlab", dir, m.Format, folderFormat)
	case err != nil || m.Format != folderFormat || len(m.Study) != 2*sha256.Size:
		return m, problem.Inputf("%s was not written by a sweep, or is damaged; restore it, or choose another folder", path)
	}
	return m, nil
}

// Store makes dir the plan's folder, or goes on with it if it is that already.
func (p *Plan) Store(dir string) (*Folder, error) {
	f := &Folder{p.Study, dir, manifest{folderFormat, version.String(), "", map[string]string{}}, p.Combinations()}
	for name, data := range p.inputs {
		f.manifest.Inputs[name] = digest(data)
	}
	f.manifest.Study = identify(*p.Study, f.manifest.Inputs)
	if err := f.checkOwn(); err != nil {
		return nil, err
	}
	// The manifest goes first: it claims the folder, and the rest can be completed later.
	claim, err := json.MarshalIndent(f.manifest, "", "  ")
	if err == nil {
		err = f.Put(manifestName, append(claim, '\n'))
	}
	for _, name := range slices.Sorted(maps.Keys(p.inputs)) {
		if err == nil {
			err = f.Put(filepath.Join(inputsDir, filepath.FromSlash(name)), p.inputs[name])
		}
	}
	if err == nil {
		err = f.Put(studyName, p.Text())
	}
	if err == nil {
		err = files.MkdirAll(filepath.Join(dir, runsDir))
	}
	return f, err
}

// checkOwn refuses a folder that holds anything but this study.
func (f *Folder) checkOwn() error {
	entries, err := os.ReadDir(f.Dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return problem.Inputf("%w; give --out a folder", err)
	}
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return strings.HasPrefix(e.Name(), ".") })
	if len(entries) == 0 {
		return nil
	}
	if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == manifestName }) {
		return problem.Inputf("%s holds other files, such as %s; give --out a new or empty folder", f.Dir, entries[0].Name())
	}
	old, err := readManifest(f.Dir)
	if err != nil {
		return err
	}
	// A sweep that was killed at once has no study file yet.
	before, _ := readFile(filepath.Join(f.Dir, studyName))
	switch {
	case old.Study != f.manifest.Study:
		return problem.Inputf("%s holds a different study: %s; give --out a new folder", f.Dir, f.difference(old, before))
	case old.Version != f.manifest.Version:
		return problem.Inputf("%s was begun by meshlab %s, and this is %s, whose results may differ; use that version, or give --out a new folder",
			f.Dir, old.Version, f.manifest.Version)
	case before != nil && before.Runs > f.Runs:
		return problem.Inputf("%s holds a study of %d runs for each combination; give --runs %[2]d or more, or give --out a new folder",
			f.Dir, before.Runs)
	}
	return nil
}

// difference names the first thing in which the folder's old study is not this one.
func (f *Folder) difference(old manifest, before *Study) string {
	if before != nil {
		if before.Seed == nil || identify(*before, old.Inputs) != old.Study {
			return "its " + studyName + " was edited after it began"
		}
		was, is := before.decidingLines(), f.decidingLines()
		if i := firstSettingNotIn(was, is); i >= 0 {
			return "it has `" + was[i] + "`"
		}
		if i := firstSettingNotIn(is, was); i >= 0 {
			return "it lacks `" + is[i] + "`"
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.manifest.Inputs)) {
		if old.Inputs[name] != f.manifest.Inputs[name] {
			return name + " has changed since it began"
		}
	}
	return "its keys stand in another order"
}

func firstSettingNotIn(lines, others []string) int {
	return slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "=") && !slices.Contains(others, line) })
}

// Put writes a file of the folder unless it has that content already, so that
// going on with a sweep needs no free space.
func (f *Folder) Put(name string, data []byte) error {
	path := filepath.Join(f.Dir, name)
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := files.MkdirAll(filepath.Dir(path)); err != nil {
		return err
	}
	return files.WriteAtomic(path, data)
}

// ID is a short name for the folder's study.
func (f *Folder) ID() string { return f.manifest.Study[:16] }

// Version returns the version of meshlab that made the runs.
func (f *Folder) Version() string { return f.manifest.Version }
