package topologies

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func utf16(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
	return func(s string) string {
		encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))
		return encoded
	}
}

// waysToSave are the changes that editors, shells and people make to a file.
var waysToSave = map[string]func(string) string{
	"byte-order mark":  func(s string) string { return "\ufeff" + s },
	"UTF-16 LE":        utf16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16 BE":        utf16(unicode.BigEndian, unicode.UseBOM),
	"UTF-16, no mark":  utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
	"CR":               strings.NewReplacer("\n", "\r").Replace,
	"tabs":             strings.NewReplacer(" = ", "\t=\t", " 1", "\t1", "\n", " \t\n\n\t").Replace,
	"no final newline": strings.TrimSpace,
	"upper case": func(s string) string {
		return strings.NewReplacer("TRUE", "true", "FALSE", "false").Replace(strings.ToUpper(s))
	},
	"decimals for ints": strings.NewReplacer(" 100", " 100.0", "count = 3", "count = 3.0").Replace,
	"gzip": func(s string) string {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, _ = w.Write([]byte(s))
		w.Close()
		return packed.String()
	},
}

// meaning is what a run would see of a scenario, apart from its names.
func meaning(t *testing.T, s *Scenario) []any {
	var losses []float64
	for _, link := range snapshot(t, s, 7*time.Second).Links {
		losses = append(losses, link.Loss)
	}
	return []any{s.Duration, s.Channels, s.Routing.Settings, s.Flows, len(s.Events), positions(t, s, 7*time.Second), losses}
}

func TestAScenarioMeansTheSameHoweverItIsSaved(t *testing.T) {
	want := meaning(t, mustParse(t, everything))
	for name, change := range waysToSave {
		t.Run(name, func(t *testing.T) { equal(t, name, meaning(t, mustParse(t, change(everything))), want) })
	}
	typed := strings.NewReplacer("0.05", `"5%"`, `"11Mbit"`, `"11 Mbps"`, `"90s"`, "90", "120", `"120 m"`, `"3s"`, `"3000 ms"`,
		"802.11b", "80211B", `"20ms"`, "0.02", "= false", `= "no"`, "[radio]\n", "[radio] # caf\xe9\n")
	equal(t, "other spellings", meaning(t, mustParse(t, typed.Replace(everything))), want)
}

func TestADataFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	for _, c := range []struct{ scenario, key, content string }{
		{"", "nodes.0.trace", "# two nodes\n$node_(0) set X_ 100\n$node_(0) set Y_ 1\n$node_(1) set X_ 5\n$node_(1) set Y_ 5\n$ns_ at 1 \"$node_(0) setdest 9 100 2\"\n"},
		{"", "nodes.0.trace", "#3D\n0 1 2 3 10 100 5 6\n0 7 8 9\n"},
		{"", "nodes.0.graph", "{\"links\": [\n{\"source\": 100, \"target\": \"b\", \"source_tq\": 0.5},\n{\"source\": \"100\", \"target\": 1}]}\n"},
		{"", "nodes.0.graph", "{\"type\": \"NetworkGraph\", \"metric\": \"etx\",\n\"links\": [{\"source\": \"a\", \"target\": \"b\", \"cost\": 4}]}\n"},
		{threeNodes, "traffic.0.file", oneFlow},
	} {
		load := func(t *testing.T, content string) []any {
			return meaning(t, mustParse(t, c.scenario, c.key+"="+tempFile(t, []byte(content))))
		}
		want := load(t, c.content)
		for name, change := range waysToSave {
			t.Run(c.key+"/"+name, func(t *testing.T) { equal(t, name, load(t, change(c.content)), want) })
		}
	}
}
