//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// inFolder runs lines of shell, in which meshlab is this checkout's.
func inFolder(t *testing.T, dir, script string) outcome {
	t.Helper()
	return shellIn(t, dir, script).start().wait()
}

func shellIn(t *testing.T, dir, script string) *process {
	shell := prepare(t, "sh", "-ec", script)
	// The tag lets the build use the packages that were compiled for meshlab itself.
	shell.Dir, shell.Env = dir, append(os.Environ(), "GOFLAGS=-tags=urfave_cli_no_docs -buildvcs=false", "CGO_ENABLED=0",
		"PATH="+filepath.Dir(testkit.Binary(t))+":"+os.Getenv("PATH"))
	return shell
}

// figuresOf leaves out the names of the protocol and the program.
func figuresOf(t *testing.T, dir, command string) measure.Result {
	t.Helper()
	r := decode[measure.Result](inFolder(t, dir, command+" --json").ok())
	r.Protocol, r.Version = "", ""
	return r
}

// These tests keep the compiler busy, so they do not run beside labs.
func TestPageChangesACopyOfAODV(t *testing.T) {
	r, page := reader{t: t, dir: t.TempDir()}, steps(t, "change-protocol.md")
	r.do(page[0])
	dir := r.dir
	inFolder(t, dir, "./gossip sim scenario.toml").ok("scenario: gossip, seed 1", "passed")

	const room = "sim room24.toml --set duration=60s --protocol "
	stock, copied := figuresOf(t, dir, "meshlab "+room+"aodv"), figuresOf(t, dir, "./gossip "+room+"gossip")
	if diff := cmp.Diff(stock, copied); diff != "" || stock.Delivered == 0 {
		t.Errorf("the copy's figures (+) differ from AODV's (-):\n%s", diff)
	}
	t.Run("lab", func(t *testing.T) {
		testkit.NeedRoot(t)
		inFolder(t, dir, "./gossip test chain3.toml --protocol gossip --set fidelity.max_lateness_p99=5s --set fidelity.max_stall=20s").ok("chain3.toml passed")
	})

	for _, step := range page[1:] {
		r.do(step)
	}
	for plot, lines := range map[string][]string{"routing-load": {"aodv", "gossip"}, "delivery": {"aodv", "gossip"}, "counts.requests_withheld": {"gossip"}} {
		for _, line := range lines {
			if !strings.Contains(readFile(dir, "study/plots/"+plot+".svg"), line) {
				t.Errorf("the plot %s has no line for %s", plot, line)
			}
		}
	}
	for _, table := range []string{"results.csv", "nodes.csv"} {
		want := `^[^\n]*,counts.requests_withheld\n(aodv,[^\n]*,\n)+(gossip,[^\n]*,\d+\n)+$`
		if text := readFile(dir, "study/"+table); !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("want a last column that only gossip fills in\n%.2000s", text)
		}
	}
	inFolder(t, dir, "./gossip schema").ok("The chance that a request is relayed")
}

// addLines applies a diff that names a file and only adds to it.
func addLines(t *testing.T, dir, diff string) {
	header, body, _ := strings.Cut(diff, "\n")
	var before, after string
	for line := range strings.Lines(body) {
		if after += line[1:]; line[0] != '+' {
			before += line[1:]
		}
	}
	name := strings.TrimPrefix(header, "--- ")
	code := readFile(dir, name)
	if strings.Count(code, before) != 1 {
		t.Fatalf("%s does not have these lines once:\n%s", name, before)
	}
	check(os.WriteFile(filepath.Join(dir, name), []byte(strings.Replace(code, before, after, 1)), 0o644))
}

func TestEveryProtocolCanBeCopied(t *testing.T) {
	parent := t.TempDir()
	for _, from := range catalog.Names() {
		t.Run(from, func(t *testing.T) {
			t.Parallel()
			name := "my-" + from
			dir := filepath.Join(parent, name)
			inFolder(t, parent, "meshlab new "+name+" --from "+from).ok("go build")
			stock := figuresOf(t, dir, "sed s/"+name+"/"+from+"/ scenario.toml >stock.toml; meshlab sim stock.toml")
			if !testkit.Long() && from != "dv" {
				inFolder(t, dir, "go test -vet=off -run NONE ./protocol").ok()
				inFolder(t, dir, `grep -r '"\.\./' protocol`).exits(1) // No test may read the checkout's files.
				return
			}
			inFolder(t, dir, `test -z "$(gofmt -l .)"; go build`).ok()
			inFolder(t, dir, "MESHLAB_LONG= go test -vet=off ./...").ok(`ok\s+example.org/` + name + `/protocol\s`)
			copied := figuresOf(t, dir, "./"+name+" sim scenario.toml")
			if copied.Scenario = stock.Scenario; !cmp.Equal(stock, copied) {
				t.Errorf("the copy's figures (+) differ from the original's (-):\n%s", cmp.Diff(stock, copied))
			}
		})
	}
}
