// Package emutest starts labs for Go tests.
package emutest

import (
	"os"
	"testing"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/topologies"
)

// Start brings up a scenario file or a built-in example, waits for its routes
// to converge, and takes it down when the test ends. Each lab has a name of its
// own, so tests may run in parallel. Without root the test is skipped.
//
// The daemons are the meshlab binary that $MESHLAB_BINARY names, or else the
// one on PATH. The test fails if one of them dies.
func Start(t testing.TB, file string, overrides ...topologies.Override) *emu.Lab {
	t.Helper()
	scenario, err := topologies.Load(file, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	if err := machine.NeedRoot(); err != nil {
		t.Skip(err)
	}
	lab, err := emu.Start(t.Context(), scenario, emu.Options{Executable: os.Getenv("MESHLAB_BINARY")})
	if err != nil {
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
