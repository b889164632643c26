package editor

import (
	"bytes"
	"compress/gzip"
	"io/fs"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/meshlab-emu/meshlab/topologies"
)

const small = "# é\n[radio]\nrange = 100\n[[nodes]]\nat = [0, 0]\n"

func write(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.WriteFile(path, []byte(content), 0o644))
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); string(got) != want || err != nil {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func edited(t *testing.T, path string) *Editor {
	t.Helper()
	e := openPath(t, path)
	check(t, e.Apply(setting("radio.range", "200")))
	return e
}

func TestOpeningAndSavingAnExampleChangesNoByte(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, example := range topologies.Examples() {
		for range 2 { // first the built-in one, then the file that saving made
			check(t, openPath(t, example.Name).Save())
			holds(t, example.Name+".toml", example.Text)
		}
	}
	if left, _ := os.ReadDir("."); len(left) != len(topologies.Examples()) {
		t.Errorf("the folder holds %v", left)
	}
}

func TestSavingKeepsTheEncoding(t *testing.T) {
	t.Chdir(t.TempDir())
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, encode := range map[string]func(string) string{
		"CRLF":            crlf,
		"mixed line ends": func(s string) string { return strings.Replace(s, "\n", "\r\n", 2) },
		"DOS":             func(s string) string { return "\ufeff" + crlf(s) + "\x1a" },
		"Latin-1":         strings.NewReplacer("é", "\xe9").Replace,
		"UTF-16": func(s string) string {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf(s))
			return wide
		},
	} {
		write(t, name, encode(small))
		check(t, edited(t, name).Save())
		holds(t, name, encode(strings.Replace(small, "100", "200", 1)))
	}

	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(small))
	check(t, w.Close())
	write(t, "s.toml.gz", packed.String())
	e := openPath(t, "s.toml.gz")
	refused(t, e.Apply(add(1, 1)), "is compressed")
	refused(t, e.Save(), "is compressed")
}

func TestSavingKeepsALinkAndTheMode(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "real.toml", small)
	check(t, os.Chmod("real.toml", 0o660))
	check(t, os.Symlink("real.toml", "link.toml"))
	e := edited(t, "link.toml")
	check(t, e.Save())
	holds(t, "real.toml", e.now.text)
	for path, want := range map[string]fs.FileMode{"real.toml": 0o660, "link.toml": fs.ModeSymlink | 0o777} {
		if info, err := os.Lstat(path); err != nil || info.Mode() != want {
			t.Errorf("%s: %v, %v", path, info.Mode(), err)
		}
	}
	check(t, os.Chmod("real.toml", 0o444))
	check(t, e.Undo())
	refused(t, e.Save(), "link.toml is read-only")
}

func TestSavingNeverWritesOverWhatChangedMeanwhile(t *testing.T) {
	theirs := strings.Replace(small, "100", "300", 1) // of the same size
	for name, meanwhile := range map[string]func() *Editor{
		"changed": func() *Editor {
			write(t, "s.toml", small)
			defer write(t, "s.toml", theirs)
			return edited(t, "s.toml")
		},
		"created": func() *Editor {
			defer write(t, "s.toml", theirs)
			e := edited(t, "s.toml")
			check(t, e.Apply(add(0, 0)))
			return e
		},
		"linked elsewhere": func() *Editor {
			write(t, "s.toml", theirs)
			write(t, "other.toml", theirs)
			e := edited(t, "s.toml")
			check(t, os.Remove("s.toml"))
			check(t, os.Symlink("other.toml", "s.toml"))
			return e
		},
	} {
		t.Log(name)
		t.Chdir(t.TempDir())
		e := meanwhile()
		if e.Outline().Conflict == "" {
			t.Error("the page is not told before it saves")
		}
		refused(t, e.Save(), "has changed since it was read")
		holds(t, "s.toml", theirs)
		if check(t, e.Reload()); e.now.text != theirs || e.Outline().CanUndo || e.Outline().Conflict != "" {
			t.Errorf("after a reload: %+v", e.Outline())
		}
	}
}

func TestSavingCreatesADeletedFileAgain(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.Mkdir("class", 0o755))
	write(t, "class/s.toml", small)
	e := edited(t, "class/s.toml")
	check(t, os.RemoveAll("class"))
	if o := e.Outline(); o.Exists || o.Conflict != "" {
		t.Errorf("without its file: %+v", o)
	}
	refused(t, e.Save(), "the folder of class/s.toml is gone")
	check(t, os.Mkdir("class", 0o755))
	check(t, e.Save())
	holds(t, "class/s.toml", e.now.text)
	// Root may write to any folder, so the test cannot make one that refuses.
	refused(t, e.file.explain(&fs.PathError{Err: fs.ErrPermission}), "class is read-only")
}

func TestWhatCannotBeOpenedOrSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "walk.csv", "node,time,x,y\na,0,0,0\n")
	write(t, "notes.md", "# Notes\n")
	write(t, "package.toml", "[package]\n")
	check(t, os.Symlink("gone.toml", "dangling.toml"))
	for path, want := range map[string]string{
		"walk.csv": "not a scenario", "package.toml": "unknown key", "dangling.toml": "link to gone.toml",
		"notes.md": "there are no nodes", "new.csv": "ends in .toml", "no/new.toml": "nor a folder", "no/": "nor a folder", ".": "this is a folder",
	} {
		_, err := Open(configFor(path))
		refused(t, err, want)
	}
	refused(t, edited(t, "new").Save(), "there are no nodes")
}
