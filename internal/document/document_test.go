package document

import (
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
)

// flatten lists every single value as "path=text@place".
func flatten(v *Value) (lines []string) {
	if v.Kind == Scalar {
		return []string{v.Path() + "=" + v.Text + "@" + v.Where}
	}
	for _, item := range v.Items {
		lines = append(lines, flatten(item)...)
	}
	return lines
}

func TestValuesKnowTheirPlace(t *testing.T) {
	root, err := Parse("f", []byte("A = 1_000\nb.c = 0x10\n[[list]]\nx = [\n  [1],\n  ['two'],\n]\n[[list]]\n[list.inner]\ny = { z = 0.5 }\n"))
	if err != nil {
		t.Fatal(err)
	}
	for _, change := range [][2]string{{"b.c", "seven up"}, {"list.2.n", "[3]"}} {
		if err := root.Set(change[0], change[1]); err != nil {
			t.Fatal(err)
		}
	}
	want := `a=1000@f:1
b.c=seven up@--set b.c=seven up
list.0.x.0.0=1@f:5
list.0.x.1.0=two@f:6
list.1.inner.y.z=0.5@f:10
list.2.n.0=3@--set list.2.n=[3]`
	if got := strings.Join(flatten(root), "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// FuzzParse also holds our tree to go-toml's decoder: what that accepts, we refuse only for a reason of our own.
func FuzzParse(f *testing.F) {
	f.Add("a = 1\n[b.c]\n[b]\nd = [{e = 'x'}]\n[[f]]\n[f.g]\n[[f]]\n[f.g]\n", "b.d.0.e", "{x = [1]}")
	f.Fuzz(func(t *testing.T, source, key, value string) {
		root, err := Parse("f", []byte(source))
		if err == nil {
			_ = root.Set(key, value)
			flatten(root)
			return
		}
		ours := source != strings.ToLower(source) || strings.Contains(source, `\`) ||
			strings.Contains(err.Error(), "deeper") || strings.Contains(err.Error(), "UTF-8")
		if !ours && toml.Unmarshal([]byte(source), new(map[string]any)) == nil {
			t.Errorf("valid TOML was refused: %v", err)
		}
	})
}
