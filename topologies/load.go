package topologies

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies/internal/formats"
	"github.com/meshlab-emu/meshlab/topologies/internal/ns2"
	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

// newestFormat is the highest value of a scenario's format key that this version reads.
const newestFormat = 1

// Limits on input, which docs/scenarios.md states.
const (
	maxScenarioBytes = 4 << 20
	maxDataBytes     = 256 << 20      // of a movement, graph or traffic file, packed or unpacked
	maxNodes         = track.MaxNodes // wired hosts included
	maxFlows         = 100_000
	maxRadios        = 16
	maxPrograms      = 100_000
)

// A Reader reads scenarios that may name any protocol of its catalog.
type Reader struct{ Catalog catalog.Catalog }

// Load is Reader.Load for the built-in protocols.
func Load(path string, overrides ...Override) (*Scenario, error) {
	return Reader{}.Load(path, overrides...)
}

// Parse is Reader.Parse for the built-in protocols.
func Parse(name string, source []byte, dir string, overrides ...Override) (*Scenario, error) {
	return Reader{}.Parse(name, source, dir, overrides...)
}

// Load reads and checks the scenario at path, whose ".toml" may be left out. A bare name that is
// not on disk but is one of Examples means that example.
func (r Reader) Load(path string, overrides ...Override) (*Scenario, error) {
	if !isFile(path) && isFile(path+".toml") {
		path += ".toml"
	}
	example, noExample := FindExample(path)
	if noExample == nil && !isFile(path) {
		s, err := r.Parse(example.Name+".toml", []byte(example.Text), ".", overrides...)
		if err == nil {
			s.Builtin = true
		}
		return s, err
	}
	data, err := text.ReadFile(path, maxScenarioBytes)
	if errors.Is(err, fs.ErrNotExist) {
		if filepath.Base(path) != path {
			return nil, fmt.Errorf("%s: there is no such file; check the path", path)
		}
		return nil, fmt.Errorf("%s: there is no such file, and %w", path, noExample)
	}
	if err != nil {
		return nil, text.InFile(path, err)
	}
	return r.Parse(path, data, filepath.Dir(path), overrides...)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Parse checks the text of a scenario. name is the file's, for errors and as the default name of
// the scenario; the files that it refers to are read from dir.
func (r Reader) Parse(name string, source []byte, dir string, overrides ...Override) (*Scenario, error) {
	clean, err := text.Decode(source, maxScenarioBytes)
	if err != nil {
		return nil, text.InFile(name, err)
	}
	root, err := document.Parse(name, clean)
	if err != nil {
		return nil, explainWrongFormat(name, clean, err)
	}
	for _, o := range overrides {
		if err := root.Set(o.Key, o.Value); err != nil {
			return nil, err
		}
	}
	l := r.newLoader()
	l.Name, l.Source, l.Overrides = nameFromFile(name), source, slices.Clone(overrides)
	if l.Dir, err = filepath.Abs(dir); err != nil {
		return nil, text.InFile(name, err)
	}
	if err := l.load(root); err != nil {
		return nil, explainMisplacedKey(l.explainUnknownProtocol(err))
	}
	return l.Scenario, nil
}

// explainWrongFormat improves the syntax error for a file that belongs inside a scenario.
func explainWrongFormat(name string, data []byte, err error) error {
	const wrap = "%s: this looks like %s, not a scenario; `meshlab import` prints one for it, or write one with the lines %s and %s = %q"
	base := filepath.Base(name)
	switch line := formats.FirstStatement(data); {
	case bytes.Contains(data, []byte("[new Simulator]")):
	case strings.HasPrefix(line, "{"):
		return fmt.Errorf(wrap, name, "a JSON graph", "[[nodes]]", "graph", base)
	case bytes.Contains(data, []byte("attach-agent")), bytes.Contains(data, []byte("create-connection")):
		return fmt.Errorf(wrap, name, "ns-2 traffic", "[[traffic]]", "file", base)
	case strings.HasPrefix(line, "$node_"), line != "" && strings.Trim(line, "0123456789.-E \t") == "":
		return fmt.Errorf(wrap, name, "a movement trace", "[[nodes]]", "trace", base)
	}
	file := text.FileOf(string(data))
	if kind, _ := formats.Recognise(file); kind != "" && (kind != formats.Rows && kind != formats.NS2Movement || formats.HasHeader(file)) {
		return fmt.Errorf("%s: this looks like %s, not a scenario; `meshlab import` prints one for it", name, kind)
	}
	return err
}

// explainMisplacedKey improves the error for a key that exists, but in another table. In TOML a
// line that is added at the end of a file lands in the last table.
func explainMisplacedKey(err error) error {
	unknown, ok := errors.AsType[*document.UnknownKeyError](err)
	if !ok {
		return err
	}
	name, fromFile := unknown.Value.Name, !unknown.Value.Overridden()
	var home string
	switch {
	case slices.Contains([]string{"format", "seed", "duration", "warm_up", "area"}, name):
		unknown.Fix = "it belongs at the top of the file, before the first [table]"
		return err
	case name == "protocol":
		home = "routing"
	case unknown.Value.Path() == name && channelKeys(new(linkshaper.Channel)).Has(name):
		home = "radio"
	default:
		return err
	}
	if unknown.Fix = "write " + home + "." + name; fromFile {
		unknown.Fix = "it belongs under [" + home + "]"
	}
	return err
}

// loader fills in a Scenario while the tables of keys are decoded.
type loader struct {
	*Scenario
	catalog catalog.Catalog
	groups  []*group
	// routingTable is [routing], on top of which groups set their own.
	routingTable *document.Value
	gateways     []gateway
	traces       []traceGroup
	events       []eventEntry

	tracesRead  []parsedFile[*readTrace]
	trafficRead []parsedFile[ns2.Traffic]
	graphsRead  []parsedFile[*readGraph]

	// These serve only the notes of review.
	tunings            [][]tuning // by radio, in time order
	linkTables         []linkEntry
	fixedFlows         []fixedFlow
	protocolOverridden bool
	remoteNoted        bool
}

func (r Reader) newLoader() *loader {
	return &loader{catalog: r.Catalog, Scenario: &Scenario{
		Seed:       1,
		Duration:   2 * time.Minute,
		Channels:   []linkshaper.Channel{linkshaper.DefaultChannel(linkshaper.Ideal)},
		Energy:     defaultEnergy,
		Fidelity:   Fidelity{MaxLatenessP99: 20 * time.Millisecond, MaxStall: 500 * time.Millisecond, MaxOverloadShare: 0.001},
		endpoints:  map[string]int{},
		ownRouting: map[int]*ownRouting{},
	}}
}

// keys declares the whole format, in the order in which its parts depend on each other.
func (l *loader) keys() document.Keys {
	var format int
	return document.Keys{
		key("format", whole(&format, 1, newestFormat), "The version of the file's format. An older meshlab refuses a newer file, and says so. Default 1."),
		key("name", checkedText(&l.Name, checkScenarioName), "The name of the lab and of the result. Default: the file's name."),
		key("seed", seed(&l.Seed), "The number from which everything random follows. Default 1."),
		key("duration", positive(&l.Duration, duration), `How long traffic runs. A live lab stays up beyond it. Default "120s".`),
		key("warm_up", duration(&l.WarmUp).Then(l.checkWarmUp), "The first part of the duration, whose packets and frames count in no figure. Default 0."),
		key("area", area(&l.Area), "The [width, height] in metres of the field for random placement and movement."),
		key("origin", l.originType(),
			"The place on Earth where [0, 0] is, as { lat = 52.52, lon = 13.40 }. Default: the first place that is given in degrees."),
		key("radio", channelType(&l.Channels[0]), "The radio that every node has, unless its group lists others."),
		key("radios", l.radiosType(), "Further radios, as [radios.NAME]. Each has the keys and defaults of [radio], and inherits nothing from it."),
		key("energy", l.Energy.keys().Type(), "The power that every radio draws."),
		key("routing", l.routingType(), "The routing protocol and its settings."),
		key("nodes", document.Each(l.groupType).Then(l.finishNodes), "Groups of nodes."),
		key("obstacles", document.Each(l.obstacleType), "Walls and buildings, which weaken signals."),
		key("links", document.Each(l.linkType), "Exceptions to the radio model, each for one pair of nodes."),
		key("traffic", document.Each(l.trafficType), "Flows that the scenario sends itself, and that the result accounts for."),
		key("events", document.Each(l.eventType), "Changes to the network at given times."),
		key("programs", document.Each(l.programType), "Commands that a live lab starts, and stops when it goes down."),
		key("checks", document.Each(l.checkType).Then(l.distinguishChecks), "Conditions that decide the exit code."),
		key("fidelity", l.fidelityKeys().Type(), "How far a live lab may fall behind before its result is invalid."),
	}
}

func (l *loader) load(root *document.Value) error {
	// A newer format has keys that we do not know, so its number must be judged before them.
	if v := root.Get("format"); v != nil {
		if format, err := units.Whole(v.Text); err == nil && format > newestFormat {
			return v.Errorf("this meshlab reads format %d, not %d; install a newer one", newestFormat, format)
		}
	}
	keys := l.keys()
	if err := keys.Known(root); err != nil {
		return err
	}
	if !root.Has("nodes") {
		return root.Errorf("%w", errNoNodes)
	}
	if !root.Has("routing") {
		if err := l.routingType().Decode(&document.Value{Kind: document.Table, Where: root.Where}); err != nil {
			return err
		}
	}
	if err := keys.Decode(root); err != nil {
		return err
	}
	l.defaultConfirmAttempts()
	l.clearUnusedProtocol()
	l.assignIPv6()
	if err := l.finishEvents(); err != nil {
		return err
	}
	l.review(root)
	return nil
}

var errNoNodes = errors.New("there are no nodes; add a [[nodes]] table, as `meshlab examples chain3` shows")

func (l *loader) fidelityKeys() document.Keys {
	f := &l.Fidelity
	return document.Keys{
		key("max_lateness_p99", positive(&f.MaxLatenessP99, duration), `The longest that the machine may keep 99% of frames waiting. Default "20ms".`),
		key("max_stall", positive(&f.MaxStall, duration), `The longest that the lab or a daemon may stand still. Default "500ms".`),
		key("max_overload_share", share(&f.MaxOverloadShare), "The share of frames that the machine may lose. Default 0.001."),
	}
}

// warn records a warning at a value's place.
func (l *loader) warn(v *document.Value, format string, args ...any) {
	l.Warnings = append(l.Warnings, v.Errorf(format, args...).Error())
}
