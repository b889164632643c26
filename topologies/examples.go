package topologies

import (
	"embed"
	"fmt"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/text"
)

//go:embed examples/*.toml
var exampleFiles embed.FS

// Example is a built-in scenario.
type Example struct {
	Name    string `json:"name"`
	Summary string `json:"summary"` // its first line
	Text    string `json:"text"`
}

// Examples returns the built-in scenarios, by name.
func Examples() []Example {
	entries, _ := exampleFiles.ReadDir("examples") // embedded, so it cannot fail
	examples := make([]Example, len(entries))
	for i, entry := range entries {
		data, _ := exampleFiles.ReadFile("examples/" + entry.Name())
		first, _, _ := strings.Cut(string(data), "\n")
		examples[i] = Example{strings.TrimSuffix(entry.Name(), ".toml"), strings.TrimPrefix(first, "# "), string(data)}
	}
	return examples
}

// FindExample returns the built-in scenario with the given name, with or without ".toml".
func FindExample(name string) (Example, error) {
	bare := strings.TrimSuffix(strings.ToLower(name), ".toml")
	var names []string
	for _, example := range Examples() {
		if example.Name == bare {
			return example, nil
		}
		names = append(names, example.Name)
	}
	return Example{}, fmt.Errorf("there is no built-in example %q; %s", bare, text.Hint(bare, names))
}
