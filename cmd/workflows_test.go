package cmd

import (
	"os"
	"testing"
)

func TestCommandsInTheExampleWorkflowsParse(t *testing.T) {
	for _, name := range []string{"github.yml", "gitlab.yml"} {
		text, err := os.ReadFile("../docs/examples/" + name)
		lines := commandLines(string(text))
		if len(lines) == 0 {
			t.Errorf("%s runs no meshlab: %v", name, err)
		}
		for _, line := range lines {
			if err := rehearse(line); err != nil {
				t.Errorf("%s: %q: %v", name, line, err)
			}
		}
	}
}
