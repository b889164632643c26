// Package emutest starts labs for Go tests.
//
//	func TestGreetingCrossesTheMesh(t *testing.T) {
//		lab := emutest.Start(t, "chain3.toml")
//
//		var listener net.Listener
//		err := lab.Inside("n3", func() (err error) {
//			listener, err = net.Listen("tcp4", ":7000")
//			return err
//		})
//		if err != nil {
//			t.Fatal(err)
//		}
//		defer listener.Close()
//		go func() {
//			if conn, err := listener.Accept(); err == nil {
//				_, _ = io.WriteString(conn, "hello")
//				conn.Close()
//			}
//		}()
//
//		conn, err := lab.Dial(t.Context(), "n1", "tcp", "n3:7000")
//		if err != nil {
//			t.Fatal(err)
//		}
//		defer conn.Close()
//		if greeting, err := io.ReadAll(conn); string(greeting) != "hello" {
//			why, _ := lab.Why("n3", "n1")
//			t.Fatalf("got %q, %v\n%s", greeting, err, why.Sentences())
//		}
//	}
//
// A lab's Command runs a program in a node, and its Do takes the words of the
// commands move, link, power and set. Outside tests, use [emu.Start].
//
// Where the machine allows no lab without root, run `go test -exec 'sudo -E'`.
package emutest

import (
	"os"
	"testing"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Start brings up a scenario file or a built-in example, waits for its routes
// to converge, and takes it down when the test ends. Each lab has a name of its
// own, so tests may run in parallel. It is skipped for a user other than root
// whom the machine does not let start a lab.
//
// The daemons are the meshlab binary that $MESHLAB_BINARY names, or else the
// one on PATH. The test fails if one of them dies.
func Start(t testing.TB, file string, overrides ...topologies.Override) *emu.Lab {
	t.Helper()
	scenario, err := topologies.Load(file, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	lab, err := emu.Start(t.Context(), scenario, emu.Options{Executable: os.Getenv("MESHLAB_BINARY")})
	if problem.Code(err) == problem.CodeMachine && os.Geteuid() != 0 {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		status, _ := lab.Status() // the test may have closed it
		for _, trouble := range status.Problems {
			t.Error(trouble)
		}
		if err := lab.Close(); err != nil {
			t.Error(err)
		}
	})
	if _, err := lab.Converge(t.Context(), emu.ConvergenceLimit); err != nil {
		t.Fatal(err)
	}
	return lab
}
