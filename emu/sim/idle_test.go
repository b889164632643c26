package sim

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

// bustle is brief, but has hidden senders, full queues, broken routes and several hops, so that a
// key which is used at all shows in its result.
const bustle = `
duration = "1500ms"
area = [800, 400]
[radio]
loss = 0.1
[routing]
protocol = "aodv"
[[nodes]]
count = 10
mobility = { model = "waypoint", speed = [200, 400] }
[[nodes]]
count = 3
line = { spacing = 200, origin = [200, 200] }
[[traffic]]
pairs = 8
interval = "40ms"
start = ["0s", "40ms"]
[[traffic]]
from = "n11"
to = "n12"
model = "poisson"
interval = "20ms"
[[traffic]]
from = "n11"
to = "n13"
model = "poisson"
interval = "20ms"
[[links]]
from = "n11"
to = "n12"
jitter = "1ms"
`

// A trial changes each key of one table of bustle, in each of several contexts.
type trial struct {
	table    string
	contexts []string // overrides, apart by spaces
	changes  string   // likewise, without the table's name
	exempt   string   // keys that say what the table is about, and so are never idle; "*" for a trial of only some keys
}

const (
	wifi        = "radio.mac=802.11b "
	twoRay      = "radio.propagation=two-ray "
	logDistance = "radio.propagation=log-distance "
	byPower     = "radio.tx_power_dbm=24 "
	sinrKeys    = "reception noise_figure_db shadowing_time nakagami_m nakagami_time aggregation" // These have a trial of their own.
)

var trials = []trial{{
	table: "radio",
	contexts: []string{
		"", "radio.loss=0", "radio.link_acks=false", twoRay + "radio.range=250", logDistance + "radio.range=250",
		twoRay + byPower, logDistance + "radio.shadowing_db=3 radio.range=250", logDistance + "radio.tx_power_dbm=39",
		wifi + "radio.range=250", wifi + "radio.link_acks=false", wifi + "routing.protocol=flood",
		wifi + twoRay + "radio.range=250", wifi + twoRay + byPower, wifi + logDistance + "radio.range=250",
		wifi + twoRay + "radio.range=250 radio.carrier_sense=300",
		wifi + twoRay + "radio.range=250 radio.carrier_sense=300 radio.capture_db=off",
		"radio.range=250 radio.loss=0 events.0.at=0.5 events.0.do='set\u00a0radio.loss=0.3'",
	},
	changes: "range=200 rate=2Mbit loss=0.3 burst=50ms retries=0 link_acks=false one_way_links=false delay=5ms jitter=5ms queue=0 " +
		"propagation=log-distance carrier_sense=400 tx_power_dbm=20 rx_threshold_dbm=-72 sense_threshold_dbm=-66 frequency=5GHz " +
		"antenna_height=4 exponent=4 shadowing_db=6 rts_threshold=0 slot=50us basic_rate=11Mbit capture_db=1",
	exempt: "mac " + sinrKeys,
}, {
	table: "radio",
	contexts: []string{
		"", wifi + "radio.range=250", "radio.mac=802.11n radio.reception=sinr radio.range=250 traffic.1.interval=1ms", "radio.mac=802.11n radio.reception=threshold radio.link_acks=false",
		"radio.mac=802.11p radio.reception=sinr radio.tx_power_dbm=24 radio.shadowing_db=3 radio.nakagami_m=2",
	},
	changes: "reception=sinr noise_figure_db=20 shadowing_time=200ms nakagami_m=1 nakagami_time=50ms aggregation=false",
	exempt:  "*",
}, {
	table:    "radio",
	contexts: []string{"radio.mac=802.11a radio.range=250", "radio.mac=802.11a radio.tx_power_dbm=25"},
	changes:  "range=200 rate=12Mbit tx_power_dbm=20 rx_threshold_dbm=-85 sense_threshold_dbm=-100 frequency=2GHz carrier_sense=4000 capture_db=1",
	exempt:   "*",
}, {
	table: "links.0",
	contexts: []string{
		"", "radio.loss=0", "radio.loss=0 links.0.loss=0.2", "links.0.loss=1", "links.0.to=n13", "links.0.to=n13 links.0.always=true",
		"links.1={from='n12',to='n11',delay='1ms'}", "routing.protocol=flood",
	},
	changes: "loss=0.5 burst=50ms delay=5ms jitter=5ms rate=1Mbit",
	exempt:  "from to one_way always",
}, {
	table: "traffic.1",
	contexts: []string{
		"", "traffic.1.model=constant", "traffic.1.model=constant traffic.1.count=1", "traffic.1.model=constant traffic.1.stop=100ms",
		"traffic.1={model='conversations',mean_wait='100ms',mean_packets=3}",
		"traffic.1={model='conversations',mean_wait='100ms',mean_packets=3,long_share=0}",
		"traffic.1={model='conversations',mean_wait='100ms',mean_packets=3,long_share=1}",
		"traffic.1={model='tcp',from='n11',to='n12',stop='600ms'}",
	},
	changes: "size=1000 reply_size=100 interval=25ms jitter=0.5 count=20 start=10ms stop=500ms per_node=1 mean_wait=1s " +
		"mean_packets=1 packet_rate=20 long_size=100 short_size=100 long_share=0.3 bytes=10kB",
	exempt: "file model from to pairs rate",
}, {
	table: "nodes.0.mobility",
	contexts: []string{
		"", "nodes.0.mobility.model=static", "nodes.0.mobility.model=direction", "nodes.0.mobility.model=walk", "nodes.0.mobility.model=group",
		"nodes.0.mobility.model=gauss-markov", "nodes.0.mobility.model=manhattan",
	},
	changes: "speed=100 pause=300ms steady_state=true interval=200ms alpha=0 turn=180 radius=200 blocks=3 turn_probability=1",
	exempt:  "model waypoints loop",
}, {
	table:    "nodes.0",
	contexts: []string{"", "nodes.0.mobility.steady_state=true", "nodes.0.mobility.model=group"},
	changes:  "area=[[0,0],[600,300]] range=180 at=[9,9] grid.spacing=50 line.spacing=50 ring.radius=50 battery=1J misbehave={model='selfish'} routing.aodv.broadcast_jitter=0",
	exempt:   "tx_power_dbm count name trace absent columns coordinates directed interpolate loop max_path_loss_db tracks graph graph_index etx_scale link_quality mobility radios command programs light remote private files wired mobile_ip",
}, {
	table:    "nodes.0",
	contexts: []string{byPower, "radio.mac=802.11a"},
	changes:  "tx_power_dbm=20",
	exempt:   "*",
}, {
	table: "radio",
	contexts: []string{
		"nodes.0.range=200 nodes.1.range=300 radio.range=250", "nodes.0.tx_power_dbm=20 radio.range=250 " + logDistance,
		logDistance + "radio.range=250 obstacles.0={points=[[410,0],[410,400]],loss_db=6}",
	},
	changes: "range=200 tx_power_dbm=20 exponent=4",
	exempt:  "*",
}, {
	table:    "energy",
	contexts: []string{""},
	changes:  "transmit=2W receive=2W idle=2W",
}, {
	table:    "routing",
	contexts: []string{"", "radio.link_acks=false", "routing.protocol=none", "routing.protocol=flood", "routing.protocol=dsr"},
	changes:  "confirm_attempts=9 dsr.jitter=0 aodv.broadcast_jitter=0",
	exempt:   "protocol profile metric flood_hop_limit arp ipv6 drop_duplicates pace_bursts " + strings.Join(catalog.Names(), " "),
}}

// outcome returns a run's result as text, and its notes. It is not ok if the scenario is refused.
func outcome(t *testing.T, sets ...string) (result string, notes []string, ok bool) {
	t.Helper()
	list := overrides(strings.FieldsFunc(strings.Join(sets, " "), func(r rune) bool { return r == ' ' }))
	s, err := topologies.Parse("test.toml", []byte(bustle), "", list...)
	if err != nil {
		return err.Error(), nil, false
	}
	text, err := json.Marshal(run(t, s, Options{}))
	if err != nil {
		t.Fatal(err)
	}
	return string(text), s.Warnings, true
}

func noteOn(notes []string, change string) string {
	for _, note := range notes {
		if strings.HasPrefix(note, "--set "+change+":") {
			return note
		}
	}
	return ""
}

func TestAKeyChangesTheRunOrGetsANote(t *testing.T) {
	for _, trial := range trials {
		t.Run(trial.table, func(t *testing.T) {
			t.Parallel()
			effective := map[string]bool{}
			for _, context := range trial.contexts {
				before, _, ok := outcome(t, context)
				if !ok {
					t.Fatal(before)
				}
				for change := range strings.FieldsSeq(trial.changes) {
					set := trial.table + "." + change
					after, notes, ok := outcome(t, context, set)
					switch note := noteOn(notes, set); {
					case !ok || slices.Contains(strings.Fields(context), set):
					case note == "" && after == before:
						t.Errorf("with [%s], %s changes nothing, yet has no note", context, set)
					case note != "" && after != before:
						t.Errorf("with [%s], the run changes despite the note %s", context, note)
					case note == "":
						effective[change[:strings.IndexAny(change, ".=")]] = true
					}
				}
			}
			for _, key := range keysOf(t, trial.table) {
				wanted := trial.exempt != "*" || strings.Contains(" "+trial.changes, " "+key+"=")
				if wanted && !effective[key] && !slices.Contains(strings.Fields(trial.exempt), key) {
					t.Errorf("no trial shows that %s changes a run; add one, and a rule for where it is idle", key)
				}
			}
		})
	}
}

// keysOf lists a table's keys, from the schema.
func keysOf(t *testing.T, table string) []string {
	type schema struct {
		Properties map[string]*schema
		Items      *schema
	}
	var s *schema
	if err := json.Unmarshal(topologies.Schema(), &s); err != nil {
		t.Fatal(err)
	}
	for part := range strings.SplitSeq(table, ".") {
		if s.Items != nil {
			s = s.Items
		} else {
			s = s.Properties[part]
		}
	}
	return slices.Sorted(maps.Keys(s.Properties))
}

// otherValue returns a value far from a setting's own, or "" for a word.
func otherValue(key catalog.Key) string {
	switch key.Type {
	case catalog.Bool:
		return fmt.Sprint(key.Value == "false")
	case catalog.Duration:
		d, _ := time.ParseDuration(key.Value)
		return max(d/20, 10*time.Millisecond+d%7).String()
	case catalog.Int, catalog.Float:
		return map[bool]string{true: "3", false: "1"}[key.Value == "1"]
	}
	return ""
}

// Many of a protocol's keys act only in rare events, so this holds the notes to the truth in one direction.
func TestAProtocolsKeyWithANoteChangesNothing(t *testing.T) {
	for protocol, contexts := range map[string][]string{
		"dsr": {"", "cache=path nonpropagating=false cached_replies=false local_recovery=false salvaging=false shortening=false jitter=0",
			"maintenance=passive local_inquiry=false", "maintenance=explicit flow_state=true reverse_links=false"},
		"aodv": {"", "hello=false expanding_ring=false local_repair=false"},
		"dsdv": {"update_interval=100ms", "update_interval=100ms settling_factor=0 buffer_size=0"},
		"olsr": {"hello_interval=100ms tc_interval=200ms", "hello_interval=100ms tc_interval=200ms buffer_size=0"},
	} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			choice, _ := catalog.Choose(protocol)
			prefix, noted := "routing."+protocol+".", 0
			for _, settings := range contexts {
				for _, radio := range []string{"radio.link_acks=true", "radio.link_acks=false"} {
					context := radio + " routing.protocol=" + protocol
					for setting := range strings.FieldsSeq(settings) {
						context += " " + prefix + setting
					}
					before, _, ok := outcome(t, context)
					if !ok {
						t.Fatal(before)
					}
					for _, key := range catalog.Keys(choice.Settings) {
						set := prefix + key.Name + "=" + otherValue(key)
						s, err := topologies.Parse("test.toml", []byte(bustle), "", overrides(strings.Fields(context+" "+set))...)
						if err != nil || noteOn(s.Warnings, set) == "" {
							continue
						}
						noted++
						if after, _, _ := outcome(t, context, set); after != before {
							t.Errorf("with [%s], the run changes despite the note %s", context, noteOn(s.Warnings, set))
						}
					}
				}
			}
			if noted == 0 {
				t.Error("no key got a note")
			}
		})
	}
}
