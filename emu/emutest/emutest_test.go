package emutest_test

import (
	"bytes"
	_ "embed"
	"io"
	"net"
	"regexp"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/emutest"
	"github.com/meshlab-emu/meshlab/internal/testkit"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
	"github.com/meshlab-emu/meshlab/topologies"
)

func TestMain(m *testing.M) { testkit.RunWithLabs(m) }

// This is the example in the package's comment.
func TestGreetingCrossesTheMesh(t *testing.T) {
	lab := emutest.Start(t, "chain3.toml")

	var listener net.Listener
	err := lab.Inside("n3", func() (err error) {
		listener, err = net.Listen("tcp4", ":7000")
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.WriteString(conn, "hello")
			conn.Close()
		}
	}()

	conn, err := lab.Dial(t.Context(), "n1", "tcp", "n3:7000")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if greeting, err := io.ReadAll(conn); string(greeting) != "hello" {
		why, _ := lab.Why("n3", "n1")
		t.Fatalf("got %q, %v\n%s", greeting, err, why.Sentences())
	}
}

func TestParallelLabsNeedNoNamesAndEndWithTheirTests(t *testing.T) {
	names := make([]string, 2)
	t.Run("group", func(t *testing.T) {
		for i, protocol := range []string{"aodv", "dsdv"} {
			t.Run(protocol, func(t *testing.T) {
				t.Parallel()
				lab := emutest.Start(t, "chain3.toml", topologies.Override{Key: "routing.protocol", Value: protocol})
				names[i] = lab.Name()
				pings, err := lab.PingAll(t.Context(), []string{"n1", "n3"}, time.Minute)
				if err != nil || !pings[0].Answered {
					t.Errorf("%+v, %v", pings, err)
				}
				if result, err := lab.Result(); err != nil || result.Protocol != protocol || result.DataTransmissions == 0 {
					t.Errorf("%+v, %v", result, err)
				}
			})
		}
	})
	for _, name := range names {
		if _, err := emu.Attach(name); err == nil {
			t.Errorf("lab %q outlived its test", name)
		}
	}
}

func TestAChangedScenarioIsTheOneThatRuns(t *testing.T) {
	s, err := topologies.Load("chain3.toml", topologies.Override{Key: "routing.protocol", Value: "aodv"})
	if err != nil {
		t.Fatal(err)
	}
	s.Programs = append(s.Programs, topologies.Program{On: 1, Run: "pgrep -af 'meshlab nod[e]'"})
	s.Seed = 77
	if err := catalog.Set(s.Routing.Settings, "local_repair", "false"); err != nil {
		t.Fatal(err)
	}
	lab, err := emu.Start(t.Context(), s, emu.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer lab.Close()
	testkit.Eventually(t, time.Minute, "the added program to show the changed daemon", func() bool {
		log, _ := lab.Log("n2")
		return regexp.MustCompile("--seed 77 .*--protocol aodv .*local_repair=false").Match(log)
	})
}

// They are embedded, since these tests also run as a user who cannot read the checkout.
var (
	//go:embed emutest.go
	documented []byte
	//go:embed emutest_test.go
	tested []byte
)

func TestTheDocumentedExampleIsTheTestedOne(t *testing.T) {
	example := regexp.MustCompile(`(?s)func TestGreeting.*?\n}\n`).Find(tested)
	if example == nil || !bytes.Contains(regexp.MustCompile(`(?m)^//\t?`).ReplaceAll(documented, nil), example) {
		t.Errorf("the package's comment lacks\n%s", example)
	}
}
