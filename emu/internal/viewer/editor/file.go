package editor

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

// maxBytes is the loader's limit on a scenario.
const maxBytes = 4 << 20

// A file is where a scenario came from, and the only place to which it is saved.
type file struct {
	path   string // as the user knows it
	target string // with symbolic links followed, so that saving leaves them in place
	stored []byte // what it held when it was last read or written; nil if it does not exist
	// example says that a built-in example stands in for it.
	example bool
	// unsavable says why it cannot be written, if so.
	unsavable string
	packing
}

// open finds a scenario as the loader does, and returns its text. One that does not exist is empty.
func open(path string) (f *file, content string, err error) {
	if !isFile(path) && isFile(path+".toml") {
		path += ".toml"
	}
	example, noExample := topologies.FindExample(path)
	if noExample == nil && !isFile(path) {
		f, err = create(path)
		f.example = true
		return f, example.Text, err
	}
	data, err := text.ReadFile(path, maxBytes)
	if errors.Is(err, fs.ErrNotExist) {
		f, err = create(path)
		return f, "", err
	} else if err != nil {
		return nil, "", text.InFile(path, err)
	}
	f = &file{path: path, stored: append([]byte{}, data...)}
	if content, err = f.unpack(data); err != nil {
		return nil, "", text.InFile(path, err)
	}
	f.target, err = resolve(path)
	if info, statErr := os.Stat(f.target); err != nil || statErr != nil || !info.Mode().IsRegular() {
		f.unsavable = path + " is not a regular file, so it cannot be saved"
	}
	return f, content, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func namedLikeAScenario(path string) bool { return strings.EqualFold(filepath.Ext(path), ".toml") }

// create describes a file that saving will make. The file is not nil.
func create(path string) (f *file, err error) {
	_, name := filepath.Split(path)
	if name != "" && filepath.Ext(name) == "" {
		path += ".toml"
	}
	f = &file{path: path}
	if f.target, err = resolve(path); err != nil || name == "" {
		return f, fmt.Errorf("%s: there is no such file, nor a folder to save it in; check the path", path)
	}
	if link, err := os.Readlink(path); err == nil {
		return f, fmt.Errorf("%s: this is a link to %s, which does not exist; mend the link, or name that file", path, link)
	}
	if !namedLikeAScenario(path) {
		return f, fmt.Errorf("%s: there is no such file; to draw a new scenario, give a name that ends in .toml", path)
	}
	return f, nil
}

// resolve follows the links on the way to a file, which need not exist.
func resolve(path string) (string, error) {
	if target, err := filepath.EvalSymlinks(path); !errors.Is(err, fs.ErrNotExist) {
		return target, err
	}
	folder, name := filepath.Split(path)
	folder, err := filepath.EvalSymlinks(folder + ".")
	return filepath.Join(folder, name), err
}

// expected returns what saving may replace. It is nil if the file is absent: creating a deleted file again harms nothing.
func (f *file) expected() []byte {
	if _, err := os.Lstat(f.target); f.unsavable == "" && errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return f.stored
}

// changed reports whether another program has written the file, or made its name lead elsewhere.
func (f *file) changed() bool {
	target, err := resolve(f.path)
	return f.unsavable == "" && err == nil && (target != f.target || files.Changed(f.target, f.expected()))
}

// save returns files.ErrChanged rather than write over someone else's work.
func (f *file) save(content string) error {
	if f.unsavable != "" {
		return errors.New(f.unsavable)
	}
	if f.changed() {
		return files.ErrChanged
	}
	data, err := f.pack(content)
	if err == nil {
		_, err = resolve(f.path)
	}
	if err == nil {
		err = files.Update(f.target, f.expected(), data)
	}
	if err != nil {
		return f.explain(err)
	}
	f.stored, f.example = data, false
	return nil
}

// explain tells the file's faults from its folder's, since saving makes a new file in the folder.
func (f *file) explain(err error) error {
	switch {
	case errors.Is(err, files.ErrReadOnly):
		return fmt.Errorf("%s is read-only, so nothing was saved; allow writing to it, then save again", f.path)
	case errors.Is(err, fs.ErrPermission):
		folder, _ := filepath.Abs(filepath.Dir(f.target))
		return fmt.Errorf("the folder %s is read-only, so nothing was saved; allow writing to it, or copy Scenario text into a file elsewhere", folder)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the folder of %s is gone, so nothing was saved; put it back, then save again", f.path)
	}
	return err
}

// packing is what a file has around its text. Line ends are part of the text.
type packing struct {
	wide         encoding.Encoding // nil for UTF-8
	mark, ending string
}

func (f *file) unpack(data []byte) (string, error) {
	clean, err := text.Decode(data, maxBytes)
	if err != nil {
		return "", err
	}
	narrow := data
	if bytes.HasPrefix(data, []byte("\xff\xfe")) {
		f.wide = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	} else if bytes.HasPrefix(data, []byte("\xfe\xff")) {
		f.wide = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if f.wide != nil {
		narrow, _ = f.wide.NewDecoder().Bytes(data) // Damage shows when it is packed again.
	}
	unmarked := strings.TrimLeft(string(narrow), "\ufeff")
	content := strings.TrimRight(unmarked, "\x1a")
	f.mark, f.ending = string(narrow[:len(narrow)-len(unmarked)]), unmarked[len(content):]
	if again, err := f.pack(content); err != nil || !bytes.Equal(again, data) || strings.ContainsAny(content, "\x00\x1f") {
		f.packing, f.unsavable = packing{}, f.path+" is compressed or in a rare encoding, so it cannot be saved; convert it to plain UTF-8"
		return string(clean), nil
	}
	return content, nil
}

func (p packing) pack(content string) ([]byte, error) {
	data := []byte(p.mark + content + p.ending)
	if p.wide == nil {
		return data, nil
	}
	return p.wide.NewEncoder().Bytes(data)
}
