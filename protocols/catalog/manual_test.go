package catalog

import (
	"os"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// A protocol's page has a list of reasons, which names each key in which the profiles differ, and no other.
func TestTheManualExplainsWhatTheDefaultsChange(t *testing.T) {
	for _, name := range Names() {
		choice, _ := Choose(name)
		if choice.Protocol.Published == nil {
			continue
		}
		page, err := os.ReadFile(testkit.Root() + "/docs/" + name + ".md")
		if err != nil {
			t.Fatal(err)
		}
		_, section, _ := strings.Cut(strings.ReplaceAll(string(page), "\r\n", "\n"), "\n## What the defaults change\n")
		_, list, _ := strings.Cut(section, "\n\n- ")
		list, _, _ = strings.Cut(list, "\n\n")
		published := Keys(choice.Protocol.Published())
		for i, key := range Keys(choice.Settings) {
			differs, listed := key.Value != published[i].Value, strings.Contains(list, "`"+key.Name+"`")
			if differs && !listed {
				t.Errorf("docs/%s.md does not say why %s is %s, and not the published %s", name, key.Name, key.Value, published[i].Value)
			}
			if listed && !differs {
				t.Errorf("docs/%s.md lists %s as changed, but both profiles have %s", name, key.Name, key.Value)
			}
		}
	}
}
