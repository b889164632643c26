package cmd

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

func eachPage(t *testing.T, test func(t *testing.T, path, text string)) {
	for path, text := range manualPages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, path, text) })
	}
}

func blocks(text, language string) (bodies []string) {
	for _, match := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		bodies = append(bodies, match[1])
	}
	return bodies
}

// commandLines finds each use of meshlab in a block of shell.
func commandLines(block string) (lines [][]string) {
	use := regexp.MustCompile(`(?m)(?:^|sudo |\| |- |run: )\s*(?:bin/)?meshlab ([^|>#&;\n]*)`)
	word := regexp.MustCompile(`(?:[^\s'"]|'[^']*'|"[^"]*")+`)
	for _, match := range use.FindAllStringSubmatch(strings.ReplaceAll(block, "\\\n", " "), -1) {
		line := []string{"meshlab"}
		for _, quoted := range word.FindAllString(match[1], -1) {
			line = append(line, strings.ReplaceAll(strings.Trim(quoted, `"`), "'", ""))
		}
		lines = append(lines, line)
	}
	return lines
}

// rehearse parses a command line, and loads any example that it names, with its overrides.
func rehearse(line []string) error {
	app := newApp(catalog.Catalog{})
	app.Writer, app.ErrWriter = io.Discard, io.Discard
	for _, command := range app.Commands {
		command.Action = func(c *cli.Context) error {
			isExample := slices.ContainsFunc(topologies.Examples(), func(e topologies.Example) bool { return e.Name+".toml" == c.Args().First() })
			if !isExample || strings.Contains(strings.Join(line, " "), "$") {
				return nil
			}
			_, err := loadScenario(c, c.Args().First())
			return err
		}
	}
	return app.Run(flagsFirst(app, line))
}

func TestCommandsInTheDocsParse(t *testing.T) {
	found := 0
	eachPage(t, func(t *testing.T, _, text string) {
		for _, block := range blocks(text, "(?:sh|yaml)") {
			for _, line := range commandLines(block) {
				if found++; rehearse(line) != nil {
					t.Errorf("%q: %v", line, rehearse(line))
				}
			}
		}
	})
	if found < 50 || rehearse([]string{"meshlab", "up", "grid24.toml", "--set", "radio.los=1"}) == nil {
		t.Errorf("this test has gone blind: it found %d commands", found)
	}
}

func TestScenariosInTheDocsAreValid(t *testing.T) {
	eachPage(t, func(t *testing.T, _, text string) {
		for _, block := range blocks(text, "toml") {
			if !strings.Contains(block, "[[nodes]]") {
				block += "\n[[nodes]]\ncount = 24\ngrid = { columns = 6, spacing = 100 }\n"
			}
			scenario, err := topologies.Parse("page.toml", []byte(block), "testdata/docs")
			if err == nil {
				err = measure.ValidateChecks(scenario)
			}
			if err != nil {
				t.Errorf("%v\n%s", err, block)
			}
		}
	})
}

// anchors returns the names by which GitHub lets a link reach a page's headings.
func anchors(page string) (names []string) {
	prose := regexp.MustCompile("(?ms)^```.*?^```").ReplaceAllString(page, "")
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(prose, -1) {
		words := regexp.MustCompile(`[^\pL\pN_ -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	pages := manualPages(t)
	eachPage(t, func(t *testing.T, path, text string) {
		for _, link := range regexp.MustCompile(`\]\(([^)#: ]*)(?:#([^)]+))?\)`).FindAllStringSubmatch(text, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Error(err)
			} else if link[2] != "" && !slices.Contains(anchors(pages[target]), link[2]) {
				t.Errorf("%s has no heading #%s", target, link[2])
			}
		}
	})
}

func TestGoInTheDocsIsTested(t *testing.T) {
	for name, test := range map[string]string{"docs/tcp.md": "emu/simtest/example_test.go"} {
		page, _ := os.ReadFile("../" + name)
		source, _ := os.ReadFile("../" + test)
		if shown := blocks(string(page), "go"); len(shown) != 1 || !strings.Contains(string(source), shown[0]) {
			t.Errorf("the Go example in %s differs from the one in %s", name, test)
		}
	}
}

// A manual that keeps growing is not read. To add a subject, shorten another.
func TestTheManualStaysShort(t *testing.T) {
	const mostWords = 28_000
	total := 0
	for path, text := range manualPages(t) {
		words := len(strings.Fields(generated.ReplaceAllString(text, "")))
		t.Logf("%5d %s", words, path)
		total += words
	}
	if total > mostWords {
		t.Errorf("the manual has %d words outside its generated tables, and may have %d", total, mostWords)
	}
}
