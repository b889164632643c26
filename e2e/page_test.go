//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// A reader follows a page of the manual, block by block:
//
//   - sh is typed. A line must exit 0, unless its comment says "exits N" or "until Ctrl-C".
//     The latter runs until the page's words next say Ctrl-C. "on the laptop" runs it on the guest.
//   - text is what the sh block before it prints, where "..." stands for anything.
//     After a block that works on a lab, with sudo or on the laptop, only the shape must agree.
//   - diff is applied.
//   - Any other block is saved under the last name that the words before it quote.
type reader struct {
	t       *testing.T
	dir     string
	guest   machine
	typed   string     // the last sh block
	printed string     // by that block
	running []*process // until Ctrl-C
}

// sudo stands in for the real one, and keeps a noisy machine from deciding a test.
const sudo = `sudo() {
	[ "$2" != test ] || set -- "$@" --set fidelity.max_lateness_p99=5s --set fidelity.max_stall=20s
	exec "$@"
}
`

func (r *reader) follow(page string) {
	for _, step := range steps(r.t, page) {
		if strings.Contains(step.words, "Ctrl-C") {
			r.interrupt()
		}
		r.do(step)
	}
	r.interrupt()
}

func (r *reader) interrupt() {
	for _, p := range r.running {
		p.interrupt().ok()
	}
	r.running = nil
}

type step struct{ words, language, body string }

func steps(t *testing.T, page string) (all []step) {
	text := readFile(testkit.Root(), "docs/"+page)
	for _, match := range regexp.MustCompile("(?ms)(.*?)^```(\\w+)\n(.*?)^```").FindAllStringSubmatch(text, -1) {
		all = append(all, step{match[1], match[2], match[3]})
	}
	if !strings.Contains(text, "```text\n") {
		t.Fatalf("%s shows no output", page)
	}
	return all
}

func (r *reader) do(s step) {
	switch s.language {
	case "sh":
		r.typed, r.printed = s.body, ""
		for line := range strings.Lines(strings.ReplaceAll(s.body, "\\\n", "")) {
			r.enter(strings.TrimSpace(line))
		}
	case "text":
		r.compare(s.body)
	case "diff":
		addLines(r.t, r.dir, s.body)
	default:
		quoted := strings.Split(s.words, "`")
		check(os.WriteFile(filepath.Join(r.dir, quoted[len(quoted)-2]), []byte(s.body), 0o644))
	}
}

func (r *reader) enter(line string) {
	if folder, ok := strings.CutPrefix(line, "cd "); ok {
		r.dir = filepath.Join(r.dir, folder)
		return
	}
	if strings.Contains(line, "# on the laptop") {
		line = fmt.Sprintf("nsenter --net --target %d %s", r.guest.holder.Process.Pid, strings.TrimPrefix(line, "sudo "))
	}
	if strings.HasSuffix(line, "until Ctrl-C") {
		line = "exec " + strings.TrimPrefix(line, "sudo ")
		r.running = append(r.running, shellIn(r.t, r.dir, "exec 2>&1\n"+line).start())
		return
	}
	code := 0
	if _, digit, ok := strings.Cut(line, "# exits "); ok {
		code = int(digit[0] - '0')
	}
	r.printed += inFolder(r.t, r.dir, sudo+"exec 2>&1\n"+line).exits(code).stdout
}

func (r *reader) compare(shown string) {
	onLab := strings.Contains(r.typed, "sudo ") || strings.Contains(r.typed, "# on the laptop")
	// Floating point differs between processors, and the pages show amd64's figures.
	pattern := outputPattern(shown, onLab || runtime.GOARCH != "amd64")
	if strings.HasSuffix(r.typed, "until Ctrl-C\n") {
		r.running[len(r.running)-1].await(pattern)
	} else if !regexp.MustCompile(pattern).MatchString(r.printed) {
		r.t.Errorf("the page shows\n%s\nfor\n%s\nwhich printed\n%s", shown, r.typed, r.printed)
	}
}

// outputPattern matches what a page shows. By shape, any figure or route may stand for another.
func outputPattern(shown string, byShape bool) string {
	const (
		route  = `n\d+(?: > n\d+)+`
		figure = `\b\d+(?:\.\d+)?(?: (?:m?s|[KM]?Bytes|[KM]?bits)\b)?`
	)
	token := `(?m)^\.\.\.\n|\.\.\.`
	if byShape {
		token += "|" + route + "|" + figure + "| +"
	}
	pattern, done := `\A`, 0
	for _, at := range regexp.MustCompile(token).FindAllStringIndex(shown, -1) {
		pattern, done = pattern+regexp.QuoteMeta(shown[done:at[0]]), at[1]
		switch found := shown[at[0]:at[1]]; {
		case found == "...\n":
			pattern += `(?:.*\n)*`
		case found == "...":
			pattern += `.*`
		case found[0] == ' ':
			pattern += ` +`
		case found[0] == 'n':
			pattern += route
		default:
			pattern += figure
		}
	}
	return pattern + regexp.QuoteMeta(shown[done:]) + `\z`
}

func TestShownOutputIsHeldToTheRealOne(t *testing.T) {
	const printed = "a note\nn1 > n2 > n3 in 12.5 ms\nend\n"
	for _, c := range []struct {
		shown          string
		exact, byShape bool
	}{
		{printed, true, true},
		{"...\nn1 > ... 12.5 ms\n...\n", true, true},
		{"...\nn1 > n2 > n3 in 12.6 ms\nend\n", false, true},
		{"...\nn1 > n3  in 2 s\nend\n", false, true},
		{"n1 > n2 > n3 in 12.5 ms\nend\n", false, false},
		{"a note\n...\nn1 > n2 > n3 in 12.5 ms\n", false, false},
		{"...\nn1 > n2 > n3 after 12.5 ms\n...\n", false, false},
	} {
		for byShape, want := range map[bool]bool{false: c.exact, true: c.byShape} {
			if regexp.MustCompile(outputPattern(c.shown, byShape)).MatchString(printed) != want {
				t.Errorf("by shape: %v; want a match: %v, of\n%s\nwith\n%s", byShape, want, c.shown, printed)
			}
		}
	}
}

func follow(t *testing.T, page string) {
	(&reader{t: t, dir: t.TempDir()}).follow(page)
}

func TestPageRunsPrograms(t *testing.T) { onThrowawayHost(t, func() { follow(t, "tutorial.md") }) }

func TestPageGatesCI(t *testing.T) { onThrowawayHost(t, func() { follow(t, "ci.md") }) }

func TestPageBringsFilesAndDevices(t *testing.T) {
	withGuest(t, func(guest machine) { (&reader{t: t, dir: t.TempDir(), guest: guest}).follow("bring.md") })
}

func TestPageComparesProtocols(t *testing.T) { follow(t, "compare.md") }

func TestPageTeaches(t *testing.T) { follow(t, "teach.md") }

func TestSymptomsQuoteTheProgram(t *testing.T) {
	quotes := regexp.MustCompile("\\*\\*`(.*?)`\\*\\*").FindAllStringSubmatch(readFile(testkit.Root(), "docs/symptoms.md"), -1)
	if len(quotes) == 0 {
		t.Fatal("the page quotes no message")
	}
	program := readFile(filepath.Split(testkit.Binary(t)))
	for _, quote := range quotes {
		for part := range strings.SplitSeq(quote[1], " ... ") {
			if !strings.Contains(program, part) {
				t.Errorf("meshlab has no message with %q", part)
			}
		}
	}
}
