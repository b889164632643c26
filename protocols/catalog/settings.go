package catalog

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
)

// KeyType is the kind of value that a setting takes.
type KeyType uint8

// The kinds of value.
const (
	Bool KeyType = iota
	Int
	Float
	Text
	Duration
)

// Upper limits, which keep sums of times and sizes of tables far from overflow.
const (
	maxNumber   = 1_000_000
	maxDuration = 366 * 24 * time.Hour
)

// A Key describes one setting.
type Key struct {
	Name string
	Type KeyType
	// Value is the current value, as Set takes it.
	Value string
	Doc   string
}

// Keys lists a protocol's settings in the order of their declaration.
func Keys(settings protocols.Settings) []Key {
	var keys []Key
	for field, value := range reflect.ValueOf(settings).Elem().Fields() {
		if name := field.Tag.Get("key"); name != "" {
			keys = append(keys, Key{name, typeOf(value), fmt.Sprint(value.Interface()), field.Tag.Get("doc")})
		}
	}
	return keys
}

// Set changes one setting. Call the settings' Validate after the last change.
func Set(settings protocols.Settings, key, text string) error {
	var names []string
	for field, value := range reflect.ValueOf(settings).Elem().Fields() {
		switch name := field.Tag.Get("key"); name {
		case "":
		case key:
			if wanted, ok := parseInto(value, strings.ToLower(strings.TrimSpace(text))); !ok {
				return fmt.Errorf("%s cannot be %q: give %s", key, text, wanted)
			}
			return nil
		default:
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return fmt.Errorf("unknown setting %q: this protocol has none", key)
	}
	return fmt.Errorf("unknown setting %q: use one of %s", key, strings.Join(names, ", "))
}

func typeOf(value reflect.Value) KeyType {
	switch {
	case value.Type() == reflect.TypeFor[time.Duration]():
		return Duration
	case value.Kind() == reflect.Bool:
		return Bool
	case value.CanInt():
		return Int
	case value.CanFloat():
		return Float
	}
	return Text
}

// parseInto stores text in value, or else says what was wanted.
func parseInto(value reflect.Value, text string) (wanted string, ok bool) {
	number, err := strconv.ParseFloat(text, 64)
	isNumber := err == nil && number >= 0
	switch typeOf(value) {
	case Bool:
		if text != "true" && text != "false" {
			return "true or false", false
		}
		value.SetBool(text == "true")
	case Int:
		if !isNumber || number > maxNumber || number != math.Trunc(number) {
			return "a whole number from 0 to 1000000", false
		}
		value.SetInt(int64(number))
	case Float:
		if !isNumber || number > maxNumber {
			return "a number from 0 to 1000000", false
		}
		value.SetFloat(number)
	case Duration:
		if isNumber {
			text = strconv.FormatFloat(number, 'f', -1, 64) + "s"
		}
		duration, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		if err != nil || duration < 0 || duration > maxDuration {
			return `a time from zero to a year, such as "500ms" or "2s"`, false
		}
		value.SetInt(int64(duration))
	case Text:
		value.SetString(text)
	}
	return "", true
}
