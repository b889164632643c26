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

// A published profile starts from the defaults, so an addition that it fails to turn off shows here.
func TestTheProactiveProtocolsPublishedSettings(t *testing.T) {
	for name, want := range map[string]string{
		"dsdv": "layer=3 update_interval=15s full_dump_interval=1m0s missed_updates=3 trigger_interval=1s trigger_burst=1 settling_time=6s " +
			"max_settling_time=15s settling_weight=0.875 settling_factor=2 link_feedback=true spread_breaks=true buffer_size=5 buffer_timeout=30s",
		"olsr": "hello_interval=2s tc_interval=5s hold_intervals=3 max_jitter=500ms willingness=3 mpr_coverage=1 buffer_timeout=10s",
	} {
		choice, _ := Choose(name)
		var set []string
		for _, key := range Keys(choice.Protocol.Published()) {
			if key.Value != "0" && key.Value != "false" {
				set = append(set, key.Name+"="+key.Value)
			}
		}
		if got := strings.Join(set, " "); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}
