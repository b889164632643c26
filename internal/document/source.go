package document

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/text"
)

// Source is the text of a TOML file that is being changed. A change touches only the bytes of the
// value concerned, follows the form in which its table is written, and loses no comment.
//
// Keys are spelled as for Value.Set, and values are TOML. After an error no change has any effect.
type Source struct {
	text    string
	newline string
	*layout
	err error
}

// A Pair is a key, which may be dotted, and its value. Both are TOML.
type Pair struct{ Key, Value string }

// Edit starts to change a text. It may have any line ends, but no byte-order mark.
func Edit(source string) *Source {
	s := &Source{text: source, newline: cmp.Or(lineBreak().FindString(source), "\n")}
	s.layout, s.err = layOut(source)
	return s
}

var (
	lineBreak = text.Pattern(`\r?\r\n|\r|\n`)
	bareKey   = text.Pattern(`^[A-Za-z0-9_-]+$`)
)

// Result returns the text, and the first error.
func (s *Source) Result() (string, error) { return s.text, s.err }

// Raw returns a value as it is written. It returns "" if the key is absent, or names a table that is not in braces.
func (s *Source) Raw(key string) string {
	if p := s.find(strings.Split(key, ".")); p != nil {
		return s.text[p.value.start:p.value.end]
	}
	return ""
}

// Pairs returns all that a table holds, in the order written.
func (s *Source) Pairs(key string) (pairs []Pair) {
	path := strings.Split(key, ".")
	for _, p := range s.parts {
		if p.kind != pairPart || !p.within(path) || len(p.path) == len(path) || p.inline() && len(p.owner.path) > len(path) {
			continue
		}
		pairs = append(pairs, Pair{dotted(p.path[len(path):]), s.text[p.value.start:p.value.end]})
	}
	return pairs
}

// Set replaces or adds the value under a key. An entry of a list must exist already.
func (s *Source) Set(key, value string) {
	path := strings.Split(key, ".")
	if p := s.find(path); p != nil && p.kind != headerPart {
		s.replace(p, p.value, value)
		return
	}
	s.Remove(key)
	var owner *part
	for depth := len(path) - 1; depth > 0 && owner == nil; depth-- {
		owner = s.find(path[:depth])
	}
	if owner != nil {
		path = path[len(owner.path):]
	}
	last := s.last(func(p *part) bool { return p.owner == owner && p.kind == pairPart })
	line := dotted(path) + " = " + value
	switch {
	case slices.ContainsFunc(path, isIndex) || owner != nil && owner.kind != headerPart && s.bare[owner.value.start] != '{':
		s.err = cmp.Or(s.err, fmt.Errorf("there is no table in which to set %s", key))
	case owner != nil && owner.kind != headerPart:
		s.addInline(owner, last, line)
	case owner == nil && len(path) > 1 && s.last(func(p *part) bool { return p.owner == nil && p.kind == pairPart && p.path[0] == path[0] }) == nil:
		s.addBlock(s.before(func(p *part) bool { return isIndex(p.path[len(p.path)-1]) }), "["+dotted(path[:1])+"]\n"+dotted(path[1:])+" = "+value)
	case owner == nil && last == nil:
		s.addBlock(s.before(func(*part) bool { return true }), line)
	case owner != nil && last != nil && path[0] == "name": // A name reads best at the top.
		s.addLines(s.lineEnd(owner.end), s.indent(last)+line+"\n")
	default:
		beside := cmp.Or(last, owner)
		s.addLines(s.lineEnd(beside.end), s.indent(beside)+line+"\n")
	}
}

// Remove deletes a value, a table or an entry of a list, if it is there.
func (s *Source) Remove(key string) {
	path := strings.Split(key, ".")
	// Going backwards keeps the entry's number until its first part is gone.
	outermost := func(p *part) bool { return p.within(path) && (!p.inline() || !p.owner.within(path)) }
	count := 0
	for _, p := range s.parts {
		if outermost(p) {
			count++
		}
	}
	for ; count > 0 && s.err == nil; count-- {
		if p := s.last(outermost); p.inline() {
			s.removeInline(p)
		} else {
			s.removeStatement(p)
		}
	}
}

// Insert adds tables to a list at the top of the file, after that many of its entries.
// The number may be 0 only if the list is empty or absent.
func (s *Source) Insert(list string, after int, tables ...[]Pair) {
	if len(tables) == 0 {
		return
	}
	previous := []string{list, strconv.Itoa(after - 1)}
	var written []string
	if array := s.find([]string{list}); array != nil {
		for _, table := range tables {
			written = append(written, Inline(table...))
		}
		s.addInline(array, s.find(previous), written...)
		return
	}
	for _, table := range tables {
		written = append(written, strings.TrimSuffix("[["+list+"]]\n"+join(table, "\n"), "\n"))
	}
	at := len(s.text)
	if last := s.last(func(p *part) bool { return p.within(previous) }); last != nil {
		at = s.below(last.statement())
	}
	s.addBlock(at, strings.Join(written, "\n\n"))
}

// Inline writes a table in braces.
func Inline(pairs ...Pair) string { return "{ " + join(pairs, ", ") + " }" }

func join(pairs []Pair, separator string) string {
	lines := make([]string, len(pairs))
	for i, pair := range pairs {
		lines[i] = pair.Key + " = " + pair.Value
	}
	return strings.Join(lines, separator)
}

// Quote writes any text as a TOML string.
func Quote(s string) string {
	var b strings.Builder
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			b.WriteString(`\` + string(c))
		case !strconv.IsPrint(c):
			fmt.Fprintf(&b, `\U%08X`, c)
		default:
			b.WriteRune(c)
		}
	}
	return `"` + b.String() + `"`
}

func dotted(path []string) string {
	names := slices.Clone(path)
	for i, name := range names {
		if !bareKey().MatchString(name) {
			names[i] = Quote(name)
		}
	}
	return strings.Join(names, ".")
}

// before returns where to put a table so that it precedes the first header that matches.
func (s *Source) before(match func(*part) bool) int {
	if i := slices.IndexFunc(s.parts, func(p *part) bool { return p.kind == headerPart && match(p) }); i >= 0 {
		return s.above(s.parts[i])
	}
	return len(s.text)
}

func (s *Source) indent(p *part) string { return s.text[s.lineStart(p.start):p.start] }

// addBlock adds lines with a blank one on either side.
func (s *Source) addBlock(at int, block string) {
	if block += "\n"; at > 0 && s.opener(s.lineStart(at-1)) != 0 {
		block = "\n" + block
	}
	if s.opener(at) != 0 {
		block += "\n"
	}
	s.addLines(at, block)
}

func (s *Source) addLines(at int, lines string) {
	if at > 0 && s.bare[at-1] != '\n' {
		lines = "\n" + lines
	}
	s.splice(change{span{at, at}, lines})
}

// addInline adds items to a value in braces or brackets, after one of its own, or to an empty one.
func (s *Source) addInline(owner, after *part, items ...string) {
	if after == nil {
		s.splice(change{span{owner.value.start + 1, owner.value.start + 1}, " " + strings.Join(items, ", ") + " "})
		return
	}
	separator, at := ", ", after.end
	if s.startsLine(after.start) {
		separator = ",\n" + s.indent(after)
		if comma := s.next(at); s.opener(at) == ',' && s.next(comma+1) >= s.lineEnd(at) {
			s.addLines(s.lineEnd(at), s.indent(after)+strings.Join(items, separator)+",\n")
			return
		}
		if end := s.lineEnd(at); s.opener(at) == '#' { // The comment stays beside its item.
			s.splice(change{span{end, end}, s.indent(after) + strings.Join(items, separator) + "\n"}, change{span{at, at}, ","})
			return
		}
	}
	s.splice(change{span{at, at}, separator + strings.Join(items, separator)})
}

func (s *Source) removeStatement(p *part) {
	cut := span{s.lineStart(p.start), s.lineEnd(p.end)}
	switch {
	case s.opener(p.end) == '#':
		cut = span{p.start, p.end + bytes.IndexByte(s.bare[p.end:], '#')}
	case cut.start > 0 && s.opener(s.lineStart(cut.start-1)) == 0 && s.opener(cut.end) == 0:
		cut.start = s.lineStart(cut.start - 1) // One blank line is enough.
	}
	s.replace(p, cut, "")
}

// removeInline takes one comma along: the next, or for the last item the one before.
func (s *Source) removeInline(p *part) {
	cut := p.span
	before := s.last(func(q *part) bool { return q.owner == p.owner && q.end <= p.start })
	if comma := s.next(p.end); s.bare[comma] == ',' {
		cut.end = len(s.text) - len(strings.TrimLeft(s.text[comma+1:], " \t"))
	} else if before != nil {
		cut.start = before.end
	}
	if s.startsLine(cut.start) && s.opener(cut.end) == 0 {
		cut = span{s.lineStart(cut.start), s.lineEnd(cut.end)}
	}
	s.replace(p, cut, "")
}

// replace changes some bytes of a part. Comments among them move to the lines above its statement.
func (s *Source) replace(p *part, cut span, with string) {
	var comments string
	for at := cut.start; at < cut.end; at++ {
		if s.bare[at] == '#' {
			end := s.lineEnd(at)
			comments += strings.TrimRight(s.text[at:end], "\r\n") + "\n"
			at = end - 1
		}
	}
	top := min(s.lineStart(p.statement().start), cut.start)
	s.splice(change{cut, with}, change{span{top, top}, comments})
}

type change struct {
	span
	with string
}

// splice makes changes, which are listed from the end of the file to its start.
func (s *Source) splice(changes ...change) {
	if s.err != nil {
		return
	}
	changed := s.text
	for _, c := range changes {
		changed = changed[:c.start] + lineBreak().ReplaceAllLiteralString(c.with, s.newline) + changed[c.end:]
	}
	layout, err := layOut(changed)
	if err != nil {
		s.err = fmt.Errorf("this change would not leave valid TOML (%w); make it in a text editor", err)
		return
	}
	s.text, s.layout = changed, layout
}
