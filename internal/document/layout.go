package document

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

// A span is the bytes from start up to end.
type span struct{ start, end int }

type partKind uint8

const (
	headerPart  partKind = iota // [table] or [[list]]
	pairPart                    // key = value
	elementPart                 // a value in [brackets]
)

// A part is a piece of a file that has a key.
type part struct {
	span
	kind  partKind
	path  []string // the full key, with a number for each entry of a list
	value span     // empty for a header
	// owner is the header, or the value in braces or brackets, that it stands under. It is nil at the top.
	owner *part
}

func (p *part) inline() bool { return p.owner != nil && p.owner.kind != headerPart }

// statement returns the part that starts the line or lines in which p stands.
func (p *part) statement() *part {
	for p.inline() {
		p = p.owner
	}
	return p
}

func (p *part) within(path []string) bool {
	return len(p.path) >= len(path) && slices.Equal(p.path[:len(path)], path)
}

// A layout says where each part of a file is.
type layout struct {
	parts []*part // in the order in which they start
	// bare is as long as the file. Its lines end in LF, and its keys and single values are
	// blotted out, so that every #, comma and bracket in it is syntax or stands in a comment.
	bare []byte
	// entries counts the [[headers]] of each list so far.
	entries map[string]int
}

func layOut(source string) (*layout, error) {
	plain := plainOfSameLength(source)
	l := &layout{bare: bytes.Clone(plain), entries: map[string]int{}}
	var parser unstable.Parser
	var table *part
	for parser.Reset(plain); parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			l.addPair(table, node)
		} else {
			table = l.addHeader(node)
		}
	}
	return l, parser.Error()
}

// plainOfSameLength undoes line ends and legacy code pages, and leaves every offset as it was.
func plainOfSameLength(source string) []byte {
	plain := []byte(source)
	for i, c := range source {
		switch rest := source[i:]; {
		case strings.HasPrefix(rest, "\r\n"), strings.HasPrefix(rest, "\r\r\n"):
			plain[i] = ' '
		case c == '\r':
			plain[i] = '\n'
		case c == utf8.RuneError && !strings.HasPrefix(rest, string(utf8.RuneError)):
			plain[i] = '?'
		}
	}
	return plain
}

func (l *layout) blot(raw unstable.Range) span {
	s := span{int(raw.Offset), int(raw.Offset + raw.Length)}
	for i := s.start; i < s.end; i++ {
		l.bare[i] = 'x'
	}
	return s
}

// follow adds a dotted key to a path. A key that passes through a [[list]] means its latest entry.
func (l *layout) follow(path []string, node *unstable.Node) (full []string, key span) {
	full, key.start = slices.Clone(path), len(l.bare)
	for names := node.Key(); names.Next(); {
		at := l.blot(names.Node().Raw)
		key = span{min(key.start, at.start), at.end}
		full = append(full, FoldKey(string(names.Node().Data)))
		if names.IsLast() {
			break
		}
		if count := l.entries[strings.Join(full, ".")]; count > 0 {
			full = append(full, strconv.Itoa(count-1))
		}
	}
	return full, key
}

func (l *layout) addHeader(node *unstable.Node) *part {
	path, key := l.follow(nil, node)
	brackets := 1
	if node.Kind == unstable.ArrayTable {
		list := strings.Join(path, ".")
		path, brackets = append(path, strconv.Itoa(l.entries[list])), 2
		l.entries[list]++
	}
	p := &part{kind: headerPart, path: path, span: span{l.previous(key.start) + 1 - brackets, l.next(key.end) + brackets}}
	l.parts = append(l.parts, p)
	return p
}

func (l *layout) addPair(owner *part, node *unstable.Node) *part {
	p := &part{kind: pairPart, owner: owner}
	var outer []string
	if owner != nil {
		outer = owner.path
	}
	p.path, p.span = l.follow(outer, node)
	l.addValue(p, node.Value(), l.next(l.next(p.end)+len("=")))
	return p
}

// addValue finishes a part whose value begins at start. The parser gives no end for a
// value in brackets or braces, so that is found after its last item.
func (l *layout) addValue(p *part, node *unstable.Node, start int) {
	l.parts = append(l.parts, p)
	if node.Kind != unstable.Array && node.Kind != unstable.InlineTable {
		p.value = l.blot(node.Raw)
		p.end = p.value.end
		return
	}
	at := l.next(start + 1)
	for items, index := node.Children(), 0; items.Next(); index++ {
		var item *part
		if node.Kind == unstable.InlineTable {
			item = l.addPair(p, items.Node())
		} else {
			item = &part{kind: elementPart, owner: p, span: span{start: at}, path: append(slices.Clone(p.path), strconv.Itoa(index))}
			l.addValue(item, items.Node(), at)
		}
		if at = l.next(item.end); l.bare[at] == ',' {
			at = l.next(at + 1)
		}
	}
	p.value, p.end = span{start, at + 1}, at+1
}

// next returns the first offset from at on that is neither space nor comment.
func (l *layout) next(at int) int {
	for at < len(l.bare) {
		switch l.bare[at] {
		case '#':
			at = l.lineEnd(at)
		case ' ', '\t', '\n':
			at++
		default:
			return at
		}
	}
	return at
}

// previous returns the last offset before at that is not a space of the same line.
func (l *layout) previous(at int) int { return len(bytes.TrimRight(l.bare[:at], " \t")) - 1 }

func (l *layout) lineStart(at int) int { return bytes.LastIndexByte(l.bare[:at], '\n') + 1 }

// lineEnd returns where the next line starts.
func (l *layout) lineEnd(at int) int {
	if i := bytes.IndexByte(l.bare[at:], '\n'); i >= 0 {
		return at + i + 1
	}
	return len(l.bare)
}

// opener returns the first mark from at to the end of its line, or 0 if that is blank.
func (l *layout) opener(at int) byte {
	if rest := bytes.TrimSpace(l.bare[at:l.lineEnd(at)]); len(rest) > 0 {
		return rest[0]
	}
	return 0
}

func (l *layout) startsLine(at int) bool { return l.previous(at) < l.lineStart(at) }

// above returns the start of a header's line, or of the comments that stand right on top of it.
// Comments that open the file are about all of it.
func (l *layout) above(header *part) int {
	line := l.lineStart(header.start)
	at := line
	for at > 0 && l.opener(l.lineStart(at-1)) == '#' {
		if at = l.lineStart(at - 1); at == 0 {
			return line
		}
	}
	return at
}

// below returns the end of a statement's line, and of comments that follow it and lead to no other.
func (l *layout) below(p *part) int {
	line := l.lineEnd(p.end)
	at := line
	for l.opener(at) == '#' {
		at = l.lineEnd(at)
	}
	if l.opener(at) != 0 {
		return line
	}
	return at
}

// find returns the part with exactly that key, or nil.
func (l *layout) find(path []string) *part {
	return l.last(func(p *part) bool { return slices.Equal(p.path, path) })
}

func (l *layout) last(match func(*part) bool) *part {
	for _, p := range slices.Backward(l.parts) {
		if match(p) {
			return p
		}
	}
	return nil
}
