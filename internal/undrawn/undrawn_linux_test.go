package undrawn

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// With a new Go release this fails until the build constraint lets it in.
func TestOnlyALabsDaemonSkipsThem(t *testing.T) {
	for line, want := range map[string]bool{"node --control-fd 3 --help": false, "node --help": true, "report --help": true} {
		command := exec.CommandContext(t.Context(), testkit.Binary(t), strings.Fields(line)...)
		command.Env = []string{"GODEBUG=inittrace=1"}
		trace, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", line, err, trace)
		}
		for _, name := range []string{"gonum.org/v1/plot", "latex/font/ttf", "progressbar/v3", "colorstring"} {
			if got := strings.Contains(string(trace), name+" @"); got != want {
				t.Errorf("`meshlab %s` initialises %s: %v, want %v", line, name, got, want)
			}
		}
	}
}
