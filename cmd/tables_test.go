package cmd

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// The manual's tables are made from the code's own descriptions. A page asks for one with the lines
//
//	<!-- generated: keys radio -->
//	<!-- end generated -->
//
// The first word is a kind of row, and the others are paths. Each row goes to the table that has the longest
// path to it, so `keys nodes` holds whatever `keys nodes.mobility` and `keys nodes.loop nodes.tracks` leave.
var generated = regexp.MustCompile(`(?ms)^<!-- generated: ([^\n]*?) -->\n.*?^<!-- end generated -->$`)

var rewrite = flag.Bool("rewrite", false, "rewrite the manual's generated tables")

// A row describes one key, flag or the like.
type row struct {
	kind string
	// section is the shortest path that a table must name to get the row.
	section, path string
	// name is the first cell. Without one, that is the rest of the path after the table's.
	name string
	// A branch has rows below it. A table that names its path gets those, and not the branch itself.
	branch bool
	cells  map[string]string
}

// columns are in the order in which tables have them. A table leaves out one that it has nothing for.
var columns = []string{"Default", "Published", "Meaning", "Taken by"}

var firstColumn = map[string]string{
	"keys": "Key", "commands": "Command or flag", "results": "Key", "reasons": "Reason", "trace": "Event",
	"exits": "Exit code", "examples": "Example",
}

type table struct {
	kind  string
	paths []string
	rows  []row
}

// claim returns the length of the table's longest path to a row, or -1 if it has none.
func (t *table) claim(r row) int {
	longest := -1
	for _, path := range t.paths {
		leads := path == "" || strings.HasPrefix(r.path, path+".") || path == r.path && !r.branch
		if t.kind == r.kind && leads && len(path) >= len(r.section) {
			longest = max(longest, len(path))
		}
	}
	return longest
}

// nameOf leaves out the start that a row's path shares with all of the table's.
func (t *table) nameOf(r row) string {
	if r.name != "" {
		return r.name
	}
	parts := strings.Split(r.path, ".")
	for n := len(parts) - 1; n > 0; n-- {
		start := strings.Join(parts[:n], ".") + "."
		if !slices.ContainsFunc(t.paths, func(path string) bool { return !strings.HasPrefix(path+".", start) }) {
			return r.path[len(start):]
		}
	}
	return r.path
}

func (t *table) String() string {
	used := slices.DeleteFunc(slices.Clone(columns), func(column string) bool {
		return !slices.ContainsFunc(t.rows, func(r row) bool { return r.cells[column] != "" })
	})
	text := "| " + firstColumn[t.kind] + " | " + strings.Join(used, " | ") + " |\n|" + strings.Repeat(" --- |", len(used)+1) + "\n"
	escape := strings.NewReplacer("|", `\|`).Replace
	for _, r := range t.rows {
		text += "| `" + escape(t.nameOf(r)) + "` |"
		for _, column := range used {
			text += " " + escape(r.cells[column]) + " |"
		}
		text += "\n"
	}
	return text
}

// manualPages returns the text of every page, by its path.
func manualPages(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../docs/*.md")
	pages := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return pages
}

// askedFor returns the empty tables that the pages ask for, by the words of their first lines.
func askedFor(t *testing.T, pages map[string]string) map[string]*table {
	tables := map[string]*table{}
	for path, text := range pages {
		matches := generated.FindAllStringSubmatch(text, -1)
		if len(matches) != strings.Count(text, "\n<!-- generated:") {
			t.Fatalf("%s: a generated table lacks the line <!-- end generated -->", path)
		}
		for _, match := range matches {
			if tables[match[1]] != nil {
				t.Errorf("%s: the manual has the table %q twice", path, match[1])
			}
			kind, paths, _ := strings.Cut(match[1], " ")
			tables[match[1]] = &table{kind: kind, paths: strings.Split(paths, " ")}
		}
	}
	return tables
}

func place(t *testing.T, r row, tables map[string]*table) {
	var best *table
	longest, tied := -1, false
	for _, candidate := range tables {
		if n := candidate.claim(r); n >= longest {
			best, longest, tied = candidate, n, n == longest
		}
	}
	switch {
	case r.cells["Meaning"] == "":
		t.Errorf("%s %s has no description in the code", r.kind, r.path)
	case longest < 0:
		t.Errorf("%s is in no table; give a page the table %q", r.path, strings.TrimSpace(r.kind+" "+r.section))
	case tied:
		t.Errorf("two tables ask for %s %s", r.kind, r.path)
	default:
		best.rows = append(best.rows, r)
	}
}

func TestTheManualsTablesAreTheCodes(t *testing.T) {
	pages := manualPages(t)
	tables := askedFor(t, pages)
	for _, r := range slices.Concat(keyRows(t), commandRows(), resultRows(t), reasonRows(t), traceRows(t), exitRows(t), exampleRows()) {
		place(t, r, tables)
	}
	for path, text := range pages {
		fresh := generated.ReplaceAllStringFunc(text, func(old string) string {
			name := generated.FindStringSubmatch(old)[1]
			if len(tables[name].rows) == 0 {
				t.Errorf("%s: the code has nothing for the table %q", path, name)
			}
			return fmt.Sprintf("<!-- generated: %s -->\n%s<!-- end generated -->", name, tables[name])
		})
		switch {
		case fresh == text:
		case !*rewrite:
			t.Errorf("%s (-) differs from the code (+); run `make docs`:\n%s", path, cmp.Diff(text, fresh))
		default:
			if err := os.WriteFile(path, []byte(fresh), 0o644); err != nil {
				t.Error(err)
			}
		}
	}
}
