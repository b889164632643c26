package topologies

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/topologies/internal/geo"
)

func placeKeys(p *geo.Place) document.Keys {
	return document.Keys{
		key("lat", quantity(&p.Lat, geo.Latitude), "The latitude, in degrees north."),
		key("lon", quantity(&p.Lon, geo.Longitude), "The longitude, in degrees east."),
	}
}

func (l *loader) originType() document.Type {
	var p geo.Place
	return placeKeys(&p).Type().Then(func(table *document.Value) error {
		l.earth = geo.NewMap(p)
		return table.Require("lat", "lon")
	})
}

// project returns a place in metres. The first place becomes the origin, unless there is one.
func (l *loader) project(p geo.Place) (x, y float64) {
	if l.earth == nil {
		l.earth = geo.NewMap(p)
	}
	return l.earth.Metres(p)
}

// noteRemote says, once, that something lies where the map distorts distances.
func (l *loader) noteRemote(v *document.Value, p linkshaper.Point) {
	if away := math.Hypot(p.X, p.Y); away > geo.Reach && !l.remoteNoted {
		l.remoteNoted = true
		l.warn(v, "a place lies %.0f km from the origin, where distances may be off by more than 0.1%%; "+
			"check that lat and lon are not swapped, or set origin near the nodes", away/1000)
	}
}

// inDegrees is a table of lat, lon and the further keys. It sets X and Y.
func (l *loader) inDegrees(to *linkshaper.Point, more ...document.Key) document.Type {
	var p geo.Place
	return append(placeKeys(&p), more...).Type().Then(func(table *document.Value) error {
		if err := table.Require("lat", "lon"); err != nil {
			return err
		}
		to.X, to.Y = l.project(p)
		l.noteRemote(table, *to)
		return nil
	})
}

func heightKey(to *linkshaper.Point) document.Key {
	return key("height", metres(&to.Z), "In metres. Default 0.")
}

// place is a point, in metres or in degrees.
func (l *loader) place(to *linkshaper.Point) document.Type {
	return listOrTable(point(to), l.inDegrees(to, heightKey(to)))
}

// flatPlace is a place without a height.
func (l *loader) flatPlace(to *linkshaper.Point) document.Type {
	return listOrTable(flatPoint(to), l.inDegrees(to))
}

func listOrTable(list, table document.Type) document.Type {
	decode := func(v *document.Value) error {
		if v.Kind == document.Table {
			return table.Decode(v)
		}
		return list.Decode(v)
	}
	return document.Type{Decode: decode, Schema: document.Either(list, table).Schema}
}

// A locator turns a place into metres.
type locator func(geo.Place) (x, y float64, err error)

// HasOrigin reports whether the scenario lies at a place on Earth, so that its y axis runs north.
func (s *Scenario) HasOrigin() bool { return s.earth != nil }

// locateOrFix is the locator while a scenario is loaded, when a place may become the origin.
func (l *loader) locateOrFix(p geo.Place) (x, y float64, err error) {
	l.project(p)
	return l.locate(p)
}

// locate is the locator of a scenario that has been loaded, and so cannot gain an origin.
func (s *Scenario) locate(p geo.Place) (x, y float64, err error) {
	if s.earth == nil {
		return 0, 0, errors.New("this scenario has no place in degrees; put origin = { lat = …, lon = … } at the top of its file, or give metres")
	}
	x, y = s.earth.Metres(p)
	return x, y, nil
}

// parseDegrees reads the words "lat=52.5 lon=13.4" in any order, and perhaps a height.
func parseDegrees(to *linkshaper.Point, words []string, locate locator) (err error) {
	var p geo.Place
	var given []string
	for _, word := range words {
		name, value, named := strings.Cut(strings.ToLower(strings.TrimSuffix(word, ",")), "=")
		if !named {
			name, value = "height", word
		}
		switch name {
		case "lat":
			p.Lat, err = geo.Latitude(value)
		case "lon":
			p.Lon, err = geo.Longitude(value)
		case "height":
			to.Z, err = units.Metres(value)
		default:
			return errUsage
		}
		if slices.Contains(given, name) {
			return fmt.Errorf("%s is given twice; keep one", name)
		}
		if given = append(given, name); err != nil {
			return err
		}
	}
	if !slices.Contains(given, "lat") || !slices.Contains(given, "lon") {
		return errUsage
	}
	to.X, to.Y, err = locate(p)
	return err
}
