package scaffold

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"
)

// unknownVersion is what Go itself writes for a module that only a folder stands for.
const unknownVersion = "v0.0.0-00010101000000-000000000000"

// origin returns the version of this program's meshlab, and a folder with its source, if there is one:
// the copy that a package installs beside the program, or else the clone in which it was built.
func (s Source) origin() (version, clone string) {
	version = unknownVersion
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == meshlab && semver.IsValid(m.Version) {
				version = semver.Canonical(m.Version)
			}
		}
	}
	for _, dir := range []string{installedSource(), s.BuiltIn} {
		if isSource(dir) {
			return version, dir
		}
	}
	return version, ""
}

// installedSource is where scripts/dist puts the source, seen from the program.
func installedSource() string {
	program, err := os.Executable()
	if err == nil {
		program, err = filepath.EvalSymlinks(program)
	}
	if err != nil {
		return ""
	}
	return filepath.Join(filepath.Dir(program), "..", "share", "meshlab-emu", "source")
}

func isSource(dir string) bool {
	// A folder in Go's module cache has the version in its name, and is Go's own to use.
	if !filepath.IsAbs(dir) || strings.Contains(filepath.Base(dir), "@v") {
		return false
	}
	goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	return err == nil && modfile.ModulePath(goMod) == meshlab
}

// NeedsClone reports whether Go has no way to find the module's meshlab.
func (m *Module) NeedsClone() bool { return m.Clone == "" && m.Version == unknownVersion }

// writeRequirements gives the module meshlab's own requirements, so that it is built from the same libraries.
func (s Source) writeRequirements(m *Module) error {
	text, err := fs.ReadFile(s.Files, "go.mod")
	if err != nil {
		return err
	}
	goMod, err := modfile.Parse("go.mod", text, nil)
	if err != nil {
		return err
	}
	if err = errors.Join(goMod.AddModuleStmt(m.Path()), goMod.AddRequire(meshlab, m.Version)); err == nil && m.Clone != "" {
		err = goMod.AddReplace(meshlab, "", m.Clone, "")
	}
	if err != nil {
		return err
	}
	goMod.SetRequireSeparateIndirect(goMod.Require)
	if m.content["go.mod"], err = goMod.Format(); err == nil {
		m.content["go.sum"], err = fs.ReadFile(s.Files, "go.sum")
	}
	return err
}
