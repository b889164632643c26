package sim

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/virtual/simulator"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/topologies"
)

func start(t testing.TB, s *topologies.Scenario) *simulator.Simulation {
	t.Helper()
	e, err := simulator.New(s)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestWhyNamesTheCauseAndTheNode(t *testing.T) {
	lossy := "[[links]]\nfrom = \"n2\"\nto = \"n3\"\nloss = 0.85\n"
	for name, c := range map[string]struct {
		text   string
		sets   []string
		dying  time.Duration // when n3's daemon dies
		want   string
		blamed string // in the end, by the sentence of every loss
	}{
		"partition":            {text: event("64.5s", "move n4 900 0"), want: `(?s)n4 (after it left range|left n3's range) at 64\.5 s.*narrowest from n3 to n4, 700 m`, blamed: "n3"},
		"partition throughout": {text: event("0s", "move n4 900 0"), want: `(?s)(waiting at n1|n4 was unreachable).*partitioned: n1 reaches 2 other nodes`},
		"cut link":             {text: event("64.5s", "link n2 n3 down"), want: `In the way: the link from n2 to n3 was cut at 64\.5 s`, blamed: "link"},
		"link set to lose all": {text: event("64.5s", "link n2 n3 loss=1") + event("65s", "link n2 n3 delay=1ms"), want: `In the way: the link from n2 to n3 was cut at 64\.5 s`, blamed: "link"},
		"link made lossy":      {text: event("61s", "link n2 n3 loss=0.85"), want: `The link from n2 to n3 loses 85% of attempts`},
		"lossy link":           {text: lossy, want: `The link from n2 to n3 loses 85% of attempts`},
		"full queue":           {sets: []string{"traffic.0.interval=4ms"}, want: `\d+ in n1's full queue`},
		"relay off":            {text: event("64.5s", "power n3 off"), want: `(n3 after it|n3) was powered off at 64\.5 s`, blamed: "n3"},
		"relay off throughout": {text: event("0s", "power n3 off"), want: `In the way: n3 was powered off at 0\.0 s`},
		"relay off, then on": {
			text: event("62.5s", "power n3 off") + event("65.5s", "power n3 on"), want: `at n.*was powered off at 62\.5 s`,
			sets: []string{"routing.olsr.buffer_timeout=1s"}, // OLSR would otherwise lose nothing.
		},
		"dead daemon":     {dying: 64500 * time.Millisecond, want: `\d+ at n3, whose routing daemon died at 64\.5 s`, blamed: "n3"},
		"dead throughout": {dying: 1, want: `In the way: n3's routing daemon died at 0\.0 s`},
	} {
		for _, protocol := range []string{"dsr", "aodv", "dsdv", "olsr"} {
			t.Run(name+"/"+protocol, func(t *testing.T) {
				e := start(t, parse(t, chain+c.text, append([]string{"routing.protocol=" + protocol, "traffic.0.interval=250ms"}, c.sets...)...))
				if c.dying > 0 {
					e.Advance(c.dying)
					e.World().DaemonDied(e.Now(), 2)
				}
				// Right after the traffic, and when every buffer has given up.
				for _, at := range []time.Duration{70 * time.Second, 300 * time.Second} {
					e.Advance(at)
					account, result := e.Observer().Why(at, 0, 3), e.Observer().Result(at)
					text := strings.Join(account.Sentences(), "\n")
					t.Log("\n" + text)
					if !regexp.MustCompile(c.want).MatchString(text) {
						t.Errorf("at %v, want %s", at, c.want)
					}
					if c.blamed != "" && at > 70*time.Second && !everyLossSays(account, c.blamed) {
						t.Errorf("at %v, every loss should point at %s", at, c.blamed)
					}
					if account.Sent != result.Sent || account.Lost != result.Lost() || account.InFlight != result.InFlight {
						t.Errorf("at %v, the account is %+v and the result %+v", at, account, result.Figures)
					}
				}
			})
		}
	}
}

func everyLossSays(account measure.Account, word string) bool {
	losses := account.Sentences()[1 : 1+len(account.Losses)]
	return len(losses) > 0 && !slices.ContainsFunc(losses, func(sentence string) bool { return !strings.Contains(sentence, word) })
}

func TestLastPathIsTheWayThatWasTaken(t *testing.T) {
	for _, protocol := range []string{"dsr", "aodv", "dsdv", "olsr", "flood"} {
		e := start(t, parse(t, diamond+event("0s", "link n2 n4 down"), "routing.protocol="+protocol))
		if _, _, ok := e.Observer().LastPath(0, 3); ok {
			t.Errorf("%s: a path before any packet", protocol)
		}
		e.Advance(75 * time.Second)
		if path, at, _ := e.Observer().LastPath(0, 3); !slices.Equal(path, []int{0, 2, 3}) || at.Truncate(time.Second) != 69*time.Second {
			t.Errorf("%s: path %v at %v", protocol, path, at)
		}
	}
}

// DSR's ninth request goes out at 35.6 s. Until then it has no route, although n4 is back.
func TestALossWhileTheSearchPausesNamesTheOutageBefore(t *testing.T) {
	s := parse(t, chain+event("0s", "power n4 off")+event("29.5s", "power n4 on"), "traffic.0.start=0s", "traffic.0.stop=3s")
	e := start(t, s)
	e.Advance(40 * time.Second)
	const want = "3 at n1, which had no route to n4 after n4 was powered off at 0.0 s."
	if got := e.Observer().Why(e.Now(), 0, 3).Sentences(); !slices.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
