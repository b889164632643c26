package editor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A draft is one edit in the making. It reads the old version, and writes to a copy of its text.
type draft struct {
	*version
	source    *document.Source
	overrides []topologies.Override
	starts    []linkshaper.Point // of the old nodes
	// subject is the node that the edit is about, or -1. No other may move or change its name.
	subject int
	deleted bool // the subject is
	reseeds bool // all random places are drawn again
	tables  int  // that it has written for groups
	remarks []string
	// placed is where the subject was put, if it was.
	placed *linkshaper.Point
	// respelled has the values in which a name was changed, since a link has two.
	respelled map[*document.Value][]string
	// refused is the first write to what an override sets.
	refused error
}

func newDraft(old *version, overrides []topologies.Override) *draft {
	return &draft{version: old, source: document.Edit(old.text), overrides: overrides, starts: startsOf(old.scenario), subject: -1, respelled: map[*document.Value][]string{}}
}

func startsOf(s *topologies.Scenario) (starts []linkshaper.Point) {
	for _, node := range s.Medium().Nodes {
		first, _ := node.Mobility.Next()
		starts = append(starts, first.Point)
	}
	return starts
}

// finish returns the new text. err is that of the edit itself.
func (d *draft) finish(err error) (string, error) {
	content, sourceErr := d.source.Result()
	return content, cmp.Or(d.refused, err, sourceErr)
}

// overridden says why a key cannot be edited, if the command line sets it. An override
// picks the entry of a list by its number, which an edit can change, so it takes the whole list.
func overridden(overrides []topologies.Override, key string) error {
	for _, o := range overrides {
		scope := document.FoldKey(strings.TrimSpace(o.Key))
		if list, rest, _ := strings.Cut(scope, "."); rest != "" && rest[0] >= '0' && rest[0] <= '9' {
			scope = list
		}
		if strings.HasPrefix(key+".", scope+".") {
			return fmt.Errorf("the command line sets %s, so this cannot be edited; start the viewer without that", o.Key)
		}
	}
	return nil
}

// may reports whether a key can be written. Once one cannot, the edit fails.
func (d *draft) may(key string) bool {
	d.refused = cmp.Or(d.refused, overridden(d.overrides, key))
	return d.refused == nil
}

// set writes a value, or with "" removes the key.
func (d *draft) set(key, value string) {
	switch {
	case !d.may(key):
	case value == "":
		d.source.Remove(key)
	default:
		d.source.Set(key, value)
	}
}

func (d *draft) insert(list string, after int, tables ...table) {
	if d.may(list) {
		d.source.Insert(list, after, tables...)
	}
}

func (d *draft) add(list string, tables ...table) { d.insert(list, len(d.entries(list)), tables...) }

func (d *draft) remark(format string, args ...any) {
	if remark := fmt.Sprintf(format, args...); !slices.Contains(d.remarks, remark) {
		d.remarks = append(d.remarks, remark)
	}
}

func (v *version) entries(list string) []*document.Value { return itemsOf(v.tree.Get(list)) }

func itemsOf(v *document.Value) []*document.Value {
	if v == nil {
		return nil
	}
	return v.Items
}

// written returns a value as one line of text, or "" if it is absent.
func written(v *document.Value) string {
	if v == nil {
		return ""
	}
	if v.Kind == document.Scalar {
		return v.Text
	}
	var items []string
	for _, item := range v.Items {
		if v.Kind == document.Table {
			items = append(items, strconv.Quote(item.Name)+" = "+strconv.Quote(written(item)))
		} else {
			items = append(items, written(item))
		}
	}
	return "[" + strings.Join(items, ", ") + "]"
}

// A table is a new entry of a list.
type table = []document.Pair

func pair(key, value string) document.Pair { return document.Pair{Key: key, Value: value} }

var plainNumber = text.Pattern(`^-?(0|[1-9]\d{0,14})(\.\d+)?$`)

// literal writes what was typed into a field as one TOML value, whatever it holds. It returns "" for a blank field.
func literal(typed string) string {
	if typed = strings.TrimSpace(typed); typed == "" || plainNumber().MatchString(typed) {
		return typed
	}
	return document.Quote(typed)
}

func rounded(n float64, decimals int) float64 {
	if scale := math.Pow10(decimals); math.Abs(n) < 1e12 {
		return math.Round(n*scale) / scale
	}
	return n
}

func number(n float64) string {
	if n == 0 {
		return "0" // not -0
	}
	return literal(strconv.FormatFloat(n, 'f', -1, 64))
}

func seconds(d time.Duration) string {
	return `"` + strconv.FormatFloat(float64(d)/float64(time.Second), 'f', -1, 64) + `s"`
}

// coordinates writes a place without its brackets.
func coordinates(p linkshaper.Point) string {
	if p.Z != 0 {
		return number(p.X) + ", " + number(p.Y) + ", " + number(p.Z)
	}
	return number(p.X) + ", " + number(p.Y)
}

func place(p linkshaper.Point) string { return "[" + coordinates(p) + "]" }

// point is a place that the page gave, to the centimetre.
func point(xy [2]float64, height float64) linkshaper.Point {
	return linkshaper.Point{X: rounded(xy[0], 2), Y: rounded(xy[1], 2), Z: height}
}

var errIncomplete = errors.New("the page sent an edit that makes no sense; reload the page")
