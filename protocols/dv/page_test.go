package dv

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/protocols"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestTheManualQuotesThisPackage(t *testing.T) {
	code := readText(t, "dv.go") + readText(t, "router.go")
	quotes := regexp.MustCompile("(?s)```go(\n.*?)```").FindAllStringSubmatch(readText(t, testkit.Root()+"/docs/new-protocol.md"), -1)
	if len(quotes) == 0 {
		t.Error("docs/new-protocol.md quotes no code")
	}
	for _, quote := range quotes {
		if !strings.Contains(code, quote[1]) {
			t.Errorf("docs/new-protocol.md quotes code that is not in this package:%s", quote[1])
		}
	}
}

func TestTheManualNamesWhatAProtocolUses(t *testing.T) {
	page := readText(t, testkit.Root()+"/docs/new-protocol.md")
	for _, seam := range []reflect.Type{reflect.TypeFor[protocols.Router](), reflect.TypeFor[protocols.Host]()} {
		for method := range seam.Methods() {
			if !strings.Contains(page, "`"+method.Name+"`") {
				t.Errorf("docs/new-protocol.md does not explain %s.%s", seam.Name(), method.Name)
			}
		}
	}
	for _, owner := range []reflect.Type{reflect.TypeFor[protocols.Protocol](), reflect.TypeFor[protocols.Traits](), reflect.TypeFor[protocols.Config]()} {
		for _, named := range regexp.MustCompile("`"+owner.Name()+`\.(\w+)`).FindAllStringSubmatch(page, -1) {
			if _, exists := owner.FieldByName(named[1]); !exists {
				t.Errorf("docs/new-protocol.md names %s.%s, which does not exist", owner.Name(), named[1])
			}
		}
	}
}
