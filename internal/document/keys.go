package document

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/text"
)

// Key declares one key of a table.
type Key struct {
	Name string
	Type Type
	Doc  string
}

// Keys declares a table. Its keys are decoded in this order, whatever the order in the file, so a
// later key may depend on an earlier one.
type Keys []Key

// Type says how a value is decoded, and into what.
type Type struct {
	Decode func(*Value) error
	Schema func() Schema
}

// Schema is a piece of JSON Schema.
type Schema map[string]any

// UnknownKeyError is a key that its table does not declare.
type UnknownKeyError struct {
	Value *Value
	Fix   string
}

func (e *UnknownKeyError) Error() string { return e.Value.Errorf("unknown key; %s", e.Fix).Error() }

// Has reports whether a key is declared.
func (keys Keys) Has(name string) bool {
	return slices.ContainsFunc(keys, func(k Key) bool { return k.Name == name })
}

// Known refuses a key of the table that is not declared.
func (keys Keys) Known(table *Value) error {
	if table.Kind != Table {
		return table.Errorf("this must be a table, with keys among %s", strings.Join(keys.names(), ", "))
	}
	for _, item := range table.Items {
		if !keys.Has(item.Name) {
			return &UnknownKeyError{item, text.Hint(item.Name, keys.names())}
		}
	}
	return nil
}

// Decode checks that the table's keys are Known, then decodes those that are present.
func (keys Keys) Decode(table *Value) error {
	if err := keys.Known(table); err != nil {
		return err
	}
	for _, key := range keys {
		if item := table.Get(key.Name); item != nil {
			if err := key.Type.Decode(item); err != nil {
				return err
			}
		}
	}
	return nil
}

func (keys Keys) names() []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = key.Name
	}
	return names
}

// Schema describes the table.
func (keys Keys) Schema() Schema {
	properties := Schema{}
	for i, key := range keys {
		schema := key.Type.Schema()
		schema["description"], schema["propertyOrder"] = key.Doc, i
		properties[key.Name] = schema
	}
	return Schema{"type": "object", "properties": properties, "additionalProperties": false}
}

// Type makes the table the value of another's key.
func (keys Keys) Type() Type { return Type{keys.Decode, keys.Schema} }

// Then runs more after a value was decoded.
func (t Type) Then(more func(*Value) error) Type {
	return Type{func(v *Value) error {
		if err := t.Decode(v); err != nil {
			return err
		}
		return more(v)
	}, t.Schema}
}

// Single is a single value, stored in *to. The JSON types are those that an editor should accept.
func Single[T any](to *T, parse func(string) (T, error), jsonTypes ...string) Type {
	decode := func(v *Value) error {
		if v.Kind != Scalar {
			return v.Errorf("this must be a single value; remove the brackets")
		}
		parsed, err := parse(v.Text)
		if err != nil {
			return v.Errorf("%w", err)
		}
		*to = parsed
		return nil
	}
	return Type{decode, func() Schema { return Schema{"type": jsonTypes} }}
}

// Text is text that is not blank.
func Text(to *string) Type {
	return Single(to, func(s string) (string, error) {
		if strings.TrimSpace(s) == "" {
			return "", errors.New("this is empty; give a value, or leave the key out")
		}
		if strings.ContainsRune(s, 0) {
			return "", errors.New("this holds a NUL character; remove it")
		}
		return s, nil
	}, "string")
}

// OneOf is one of the names, stored as its index.
func OneOf[T ~int | ~uint8](to *T, names ...string) Type {
	t := Single(to, func(s string) (T, error) {
		index, err := Choose(s, names)
		return T(index), err
	})
	t.Schema = func() Schema { return Schema{"enum": names} }
	return t
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "", ".", "")

// Choose finds a word among the names, whatever its letter case and punctuation.
func Choose(word string, names []string) (int, error) {
	bare := separators.Replace(word)
	index := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(separators.Replace(name), bare) })
	if index < 0 {
		return 0, fmt.Errorf("%q is not known; %s", text.Clip(word), text.Hint(word, names))
	}
	return index, nil
}

// Each is a list. For every entry it calls entry, which makes room for one and returns its Type.
func Each(entry func() Type) Type {
	decode := func(v *Value) error {
		switch {
		case v.Kind == Table && v.override && len(v.Items) > 0:
			return v.Errorf("this is a list; pick an entry by number, as in %s.0.%s", v.Path(), v.Items[0].Name)
		case v.Kind == Table:
			return v.Errorf("this must be a list; head each entry [[%s]], with two brackets", v.Path())
		case v.Kind == Scalar:
			return v.Errorf("this must be a list; put it in [brackets]")
		}
		for _, item := range v.Items {
			if err := entry().Decode(item); err != nil {
				return err
			}
		}
		return nil
	}
	return Type{decode, func() Schema { return Schema{"type": "array", "items": entry().Schema()} }}
}

// Several is a list of single values, stored in *to.
func Several[T any](to *[]T, item func(*T) Type) Type {
	list := Each(func() Type {
		*to = append(*to, *new(T))
		return item(&(*to)[len(*to)-1])
	})
	return Type{func(v *Value) error {
		*to = nil
		return list.Decode(v)
	}, list.Schema}
}

// Counted holds a list to a number of entries. shape shows the right form: "[x, y]".
func (t Type) Counted(least, most int, shape string) Type {
	decode := func(v *Value) error {
		if v.Kind != List || len(v.Items) < least || len(v.Items) > most {
			return v.Errorf("write this as %s", shape)
		}
		return t.Decode(v)
	}
	return Type{decode, func() Schema {
		schema := t.Schema()
		schema["minItems"], schema["maxItems"] = least, most
		return schema
	}}
}

// Either is a single value or, if written as a list or a table, the fuller form.
func Either(single, fuller Type) Type {
	decode := func(v *Value) error {
		if v.Kind == Scalar {
			return single.Decode(v)
		}
		return fuller.Decode(v)
	}
	return Type{decode, func() Schema { return Schema{"anyOf": []Schema{single.Schema(), fuller.Schema()}} }}
}

// Require refuses a table that lacks one of the keys.
func (v *Value) Require(keys ...string) error {
	for _, key := range keys {
		if !v.Has(key) {
			return v.Errorf("%q is missing; add it", key)
		}
	}
	return nil
}

// Forbid refuses a table that has one of the keys, since it would have no effect. when says why,
// as in "with a trace".
func (v *Value) Forbid(when string, keys ...string) error {
	for _, key := range keys {
		if item := v.Get(key); item != nil {
			return item.Errorf("this has no meaning %s; remove it", when)
		}
	}
	return nil
}
