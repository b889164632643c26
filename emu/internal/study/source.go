package study

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

//go:embed builtin
var builtin embed.FS

const (
	builtinStudies   = "builtin"
	builtinScenarios = "builtin/scenarios" // those that are no example
	extension        = ".toml"
)

// Builtins yields the name and the title of each built-in study.
func Builtins() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		paths, _ := fs.Glob(builtin, builtinStudies+"/*"+extension)
		for _, p := range paths {
			name := strings.TrimSuffix(path.Base(p), extension)
			file, _ := embedded(builtinStudies, name)
			root, _ := parseTOML(file.name, file.data) // a test loads them all
			if !yield(name, root.Get("title").Text) {
				return
			}
		}
	}
}

// A source is the text of a study or a scenario.
type source struct {
	name    string // a path, unless it is built in
	data    []byte
	builtin bool
}

func embedded(dir, name string) (source, bool) {
	name = strings.TrimSuffix(name, extension) + extension
	data, err := builtin.ReadFile(dir + "/" + name)
	return source{name, data, true}, err == nil && path.Base(name) == name
}

func builtinScenario(name string) (source, bool) {
	for _, example := range topologies.Examples() {
		if example.Name == strings.TrimSuffix(name, extension) {
			return source{example.Name + extension, []byte(example.Text), true}, true
		}
	}
	return embedded(builtinScenarios, name)
}

// find reads what the user named: a file, a sweep's folder, or else something built in.
func find(name string) (source, error) {
	info, err := os.Stat(name)
	isFolder := err == nil && info.IsDir()
	if isFolder {
		if _, err = readManifest(name); err == nil {
			return onDisk(filepath.Join(name, studyName))
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return onDisk(name)
	}
	// A new folder may well be named after the study that is to fill it.
	if file, ok := embedded(builtinStudies, name); ok {
		return file, nil
	}
	if file, ok := builtinScenario(name); ok {
		return file, nil
	}
	if isFolder {
		return source{}, err
	}
	var names []string
	for name := range Builtins() {
		names = append(names, name)
	}
	for _, example := range topologies.Examples() {
		names = append(names, example.Name)
	}
	return source{}, fmt.Errorf("%s: no such file, built-in study or example; %s", name, text.Hint(strings.TrimSuffix(name, extension), names))
}

func onDisk(path string) (source, error) {
	data, err := text.ReadFile(path, maxFileSize)
	if err != nil {
		return source{}, text.InFile(path, err)
	}
	return source{name: path, data: data}, nil
}

// scenario reads the scenario that this study file names. A built-in study
// never takes one from the disk.
func (study source) scenario(name string) (source, error) {
	path := resolve(filepath.Dir(study.name), name)
	if _, err := os.Stat(path); study.builtin || errors.Is(err, fs.ErrNotExist) {
		if file, ok := builtinScenario(name); ok {
			return file, nil
		}
		return source{}, fmt.Errorf("there is no file %s", path)
	}
	return onDisk(path)
}

// resolve finds a path as it is written in a file of the folder dir.
func resolve(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}
