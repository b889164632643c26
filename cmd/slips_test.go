package cmd

import (
	"os"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// notesOf runs a command that must succeed, and returns its standard error.
func notesOf(t *testing.T, line string) string {
	t.Helper()
	var results, notes strings.Builder
	app := newApp(catalog.Catalog{})
	app.Writer, app.ErrWriter = &results, &notes
	if err := app.Run(flagsFirst(app, strings.Fields("meshlab "+line))); err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return notes.String()
}

func TestExportWarnsOfAnEndingThatMisleads(t *testing.T) {
	t.Chdir(t.TempDir())
	for flags, warns := range map[string]bool{
		"-o a.gpx": true, "-o b.csv --at 1s": true, "-o c.gpx --format ns2": false, "-o d.tcl": false, "-o e.csv": false, "-o f": false,
	} {
		if notes := notesOf(t, "export chain3.toml "+flags); strings.Contains(notes, "despite its ending") != warns {
			t.Errorf("%s has the notes %q", flags, notes)
		}
	}
}

func TestNewTakesAProtocolInCapitals(t *testing.T) {
	t.Chdir(t.TempDir())
	notesOf(t, "new lazy --from OLSR")
	if _, err := os.Stat("lazy/protocol/olsr.go"); err != nil {
		t.Error(err)
	}
}
