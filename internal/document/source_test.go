package document

import (
	"strings"
	"testing"
)

func TestAChangeFollowsTheFormOfTheFile(t *testing.T) {
	set := func(key, value string) func(*Source) { return func(s *Source) { s.Set(key, value) } }
	remove := func(key string) func(*Source) { return func(s *Source) { s.Remove(key) } }
	insert := func(after int) func(*Source) { return func(s *Source) { s.Insert("n", after, []Pair{{"x", "9"}}) } }
	for _, c := range []struct {
		name, before string
		change       func(*Source)
		after        string
	}{
		{"a value", "[ R ]\n'A'  = 1   # m\n", set("r.a", "22"), "[ R ]\n'A'  = 22   # m\n"},
		{"a key", "[r]\n  a = '#'\n\n[s]\n", set("r.b", "2"), "[r]\n  a = '#'\n  b = 2\n\n[s]\n"},
		{"a key in braces", "r = { a = 1 }\n", set("r.b", "2"), "r = { a = 1, b = 2 }\n"},
		{"a key in empty braces", "r = {}\n", set("r.b", "2"), "r = { b = 2 }\n"},
		{"a dotted key", "r.a = 1\n[s]\n", set("r.b", "2"), "r.a = 1\nr.b = 2\n[s]\n"},
		{"a table", "a = 1\n\n# about n\n[[n]]\n", set("r.b", "2"), "a = 1\n\n[r]\nb = 2\n\n# about n\n[[n]]\n"},
		{"a table after its child", "[r.s]\n[r]\n", set("r.s.b", "2"), "[r.s]\nb = 2\n[r]\n"},
		{"a first key", "# title\n[r]\n", set("a", "1"), "# title\n\na = 1\n\n[r]\n"},
		{"an empty file", "", set("r.a", "1"), "[r]\na = 1\n"},
		{"no last line end", "[r]\na = 1 # \xe9", set("r.b", "2"), "[r]\na = 1 # \xe9\nb = 2\n"},
		{"a nested element", "a = [[1, 2], # one\n [3, [4]]]\n", set("a.1", "5"), "a = [[1, 2], # one\n 5]\n"},
		{"a value with comments", "a = [ # one\n 1, # two\n] # three\n", set("a", "5"), "# one\n# two\na = 5 # three\n"},
		{"a table of an entry", "[[n]]\n[n.m]\na = 1\n[[n]]\n[n.m]\na = 1\n", set("n.1.m.a", "2"), "[[n]]\n[n.m]\na = 1\n[[n]]\n[n.m]\na = 2\n"},
		{"a string of several lines", "[r]\na = '''\n[s]\n# x\n'''\n", set("r.b", "2"), "[r]\na = '''\n[s]\n# x\n'''\nb = 2\n"},
		{"less an entry", "[[n]]\na = 1\n\n[[n]]\na = 2\n\n[n.m]\nb = 3\n\n[[n]]\n", remove("n.1"), "[[n]]\na = 1\n\n[[n]]\n"},
		{"less a line with a comment", "a = 1 # one\nb = 2\n", remove("a"), "# one\nb = 2\n"},
		{"less the first in braces", "r = { a = 1, b = 2 }\n", remove("r.a"), "r = { b = 2 }\n"},
		{"less the last in braces", "r = { b = 2, a.x = 1, a.y = 1 }\n", remove("r.a"), "r = { b = 2 }\n"},
		{"less a line of a list", "n = [\n  { a = 1 },\n  { a = 2 },\n]\n", remove("n.0"), "n = [\n  { a = 2 },\n]\n"},
		{"an entry", "[[n]]\na = 1\n# b = 2\n\n[s]\n", insert(1), "[[n]]\na = 1\n# b = 2\n\n[[n]]\nx = 9\n\n[s]\n"},
		{"an entry after a subtable", "[[n]]\n[n.m]\n# next\n[[n]]\n", insert(1), "[[n]]\n[n.m]\n\n[[n]]\nx = 9\n\n# next\n[[n]]\n"},
		{"an entry in brackets", "n = [{ a = 1 }]\n", insert(1), "n = [{ a = 1 }, { x = 9 }]\n"},
		{"an entry on a line", "n = [\n  { a = 1 }, # one\n]\n", insert(1), "n = [\n  { a = 1 }, # one\n  { x = 9 },\n]\n"},
		{"an entry after a comment", "n = [\n  { a = 1 } # one\n]\n", insert(1), "n = [\n  { a = 1 }, # one\n  { x = 9 }\n]\n"},
		{"a first entry", "n = []\n", insert(0), "n = [ { x = 9 } ]\n"},
	} {
		for _, newline := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			if c.before == "" && newline != "\n" {
				continue
			}
			s := Edit(strings.ReplaceAll(c.before, "\n", newline))
			c.change(s)
			want := strings.ReplaceAll(c.after, "\n", newline)
			if got, err := s.Result(); got != want || err != nil {
				t.Errorf("%s: got %q, %v; want %q", c.name, got, err, want)
			}
		}
	}
}

func TestAChangeThatHasNoPlaceIsRefused(t *testing.T) {
	const before = "a = 1\nl = [1]\n[[n]]\n"
	for key, value := range map[string]string{"a.b": "1", "l.1": "1", "n.1.a": "1", "b": "[1"} {
		s := Edit(before)
		s.Set(key, value)
		if got, err := s.Result(); got != before || err == nil {
			t.Errorf("setting %s gave %q, %v", key, got, err)
		}
	}
}

func TestQuotedTextReadsBack(t *testing.T) {
	const want = "a\"\n[[programs]]\\ \x7f\a\u2028é'''"
	root, err := Parse("f", []byte("a = "+Quote(want)))
	if err != nil || root.Get("a").Text != want || len(root.Items) != 1 {
		t.Errorf("got %+v, %v", root, err)
	}
}
