// Package parcel carries a scenario to another process, which may be on another machine.
package parcel

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"reflect"

	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

// A parcel is a scenario on its way to another process. Much of a scenario is
// private to its package, so it is read again there. What a Go program has
// changed in its fields since it was read is then changed again.
type parcel struct {
	// Fields has each exported field as a gob, but for the checks, which a lab does not use.
	Fields map[string][]byte
	// Settings are the protocol's, whose type gob cannot know.
	Settings []catalog.Key
}

// Pack returns what Unpack takes.
func Pack(s *topologies.Scenario) ([]byte, error) {
	var encoded bytes.Buffer
	p, err := pack(*s)
	err = errors.Join(err, gob.NewEncoder(&encoded).Encode(p))
	return encoded.Bytes(), err
}

// Unpack needs the files that the scenario names to be where they were.
func Unpack(encoded []byte, protocols catalog.Catalog) (*topologies.Scenario, error) {
	var p parcel
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&p); err != nil {
		return nil, err
	}
	return p.unpack(protocols)
}

func pack(s topologies.Scenario) (parcel, error) {
	p := parcel{Fields: map[string][]byte{}}
	if s.Routing.Settings != nil {
		p.Settings, s.Routing.Settings = catalog.Keys(s.Routing.Settings), nil
	}
	for field, value := range reflect.ValueOf(s).Fields() {
		if !field.IsExported() || field.Name == "Checks" {
			continue
		}
		var encoded bytes.Buffer
		if err := gob.NewEncoder(&encoded).EncodeValue(value); err != nil {
			return p, fmt.Errorf("passing on the scenario's %s: %w", field.Name, err)
		}
		p.Fields[field.Name] = encoded.Bytes()
	}
	return p, nil
}

// fields returns a scenario with nothing but its exported fields.
func (p parcel) fields() (s topologies.Scenario, err error) {
	for name, encoded := range p.Fields {
		err = errors.Join(err, gob.NewDecoder(bytes.NewReader(encoded)).DecodeValue(reflect.ValueOf(&s).Elem().FieldByName(name)))
	}
	return s, err
}

func (p parcel) unpack(protocols catalog.Catalog) (*topologies.Scenario, error) {
	sent, err := p.fields()
	if err != nil {
		return nil, err
	}
	s, err := topologies.Reader{Catalog: protocols}.Parse(sent.Name+".toml", sent.Source, sent.Dir, sent.Overrides...)
	if err != nil {
		return nil, err
	}
	// Both sides of the comparison go through gob, which does not keep everything.
	packed, err := pack(*s)
	unchanged, decodeErr := packed.fields()
	if err = errors.Join(err, decodeErr); err != nil {
		return nil, err
	}
	for name := range p.Fields {
		if value := reflect.ValueOf(sent).FieldByName(name); !reflect.DeepEqual(value.Interface(), reflect.ValueOf(unchanged).FieldByName(name).Interface()) {
			reflect.ValueOf(s).Elem().FieldByName(name).Set(value)
		}
	}
	if choice, ok := protocols.Choose(sent.Routing.Protocol.Name); ok {
		s.Routing.Protocol, s.Routing.Settings = choice.Protocol, choice.WithProfile(s.Routing.Profile).Settings
		for _, key := range p.Settings {
			err = errors.Join(err, catalog.Set(s.Routing.Settings, key.Name, key.Value))
		}
	}
	return s, err
}
