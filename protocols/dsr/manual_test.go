package dsr

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// The manual's table of additions has a row for each key in which the profiles differ, and for no other.
func TestTheManualListsWhatTheDefaultProfileAdds(t *testing.T) {
	manual, err := os.ReadFile(testkit.Root() + "/docs/dsr.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(manual), "\n## Profiles\n")
	section, _, _ = strings.Cut(section, "\n## ")
	ours, theirs := reflect.ValueOf(*defaults()), reflect.ValueOf(*published())
	for field := range reflect.TypeFor[settings]().Fields() {
		row, differs := "\n| `"+field.Tag.Get("key")+"`", !ours.FieldByIndex(field.Index).Equal(theirs.FieldByIndex(field.Index))
		want(t, row, strings.Contains(section, row), differs)
	}
}
