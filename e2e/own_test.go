//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// buildOwn builds testdata/own as a module of its own, which can import nothing internal.
func buildOwn(t *testing.T) string {
	dir, root := t.TempDir(), testkit.Root()
	check(os.CopyFS(dir, os.DirFS("testdata/own")))
	_, requirements, _ := strings.Cut(readFile(root, "go.mod"), "\n")
	goMod := fmt.Sprintf("module example.org/own\n%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", requirements, strings.TrimSuffix(module, "/"), root)
	check(os.WriteFile(filepath.Join(dir, "go.mod"), []byte(goMod), 0o644))
	check(os.WriteFile(filepath.Join(dir, "go.sum"), []byte(readFile(root, "go.sum")), 0o644))
	build := exec.Command("go", "build", "-buildvcs=false", "-tags", "urfave_cli_no_docs", "-o", "own")
	build.Dir = dir
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return filepath.Join(dir, "own")
}

func TestAnotherModulesProtocolRunsEverywhere(t *testing.T) {
	t.Parallel()
	own := buildOwn(t)
	file := scenario(t, "duration = 5\nrouting = { protocol = \"row\", row.reach = 2 }\n"+line+tolerant+
		"[[traffic]]\nfrom = \"n1\"\nto = \"n3\"\ncount = 3\ninterval = \"100ms\"\n")
	sweep := func(t *testing.T, command ...string) {
		dir := t.TempDir()
		run(t, command[0], append(command[1:], file, "--vary", "routing.row.reach=1,2", "--runs", "1", "--out", dir)...).ok()
		if table := readFile(dir, "results.csv"); !strings.Contains(table, "\n1,1,3,0,") || !strings.Contains(table, "\n2,1,3,3,") {
			t.Errorf("want 0 and then 3 of 3 packets delivered in\n%s", table)
		}
	}
	t.Run("virtual time", func(t *testing.T) {
		meshlab(t, "sim", file).exits(2, `this build has no protocol "row"`)
		run(t, own, "sim", file).ok("row, seed 1", "3 of 3")
		run(t, own, "schema").ok("How many addresses away")
		run(t, own, "complete", "sim", "--protocol", "r").ok("^row$")
		sweep(t, own, "sweep")
	})
	t.Run("viewer", func(t *testing.T) {
		viewer := prepare(t, own, "view", file).start()
		viewer.await(`http://127\.0\.0\.1:\d+`)
		viewer.interrupt().ok()
	})
	t.Run("lab", func(t *testing.T) {
		testkit.NeedRoot(t)
		name := fmt.Sprint("e2e-own-", os.Getpid())
		t.Cleanup(func() { run(t, own, "down", "--lab", name).ok() })
		run(t, own, "up", file, "--lab", name).ok("routing with row")
		run(t, own, "exec", "--lab", name, "n1", "--", "ping", "-c", "1", "-w", "30", "n3").ok()
		run(t, own, "why", "--lab", name, "n3", "n1").ok("arrived")
	})
	t.Run("counts and panics in a lab", func(t *testing.T) {
		testkit.NeedRoot(t)
		counted := scenario(t, strings.Replace(readFile(filepath.Split(file)), "duration = 5", "duration = 2\nseed = 9", 1)+
			"[[checks]]\nmetric = \"nodes.n3.counts.deliveries\"\nmin = 3\nmax = 3\n")
		run(t, own, "test", counted).ok("ok +nodes.n3.counts.deliveries")
		run(t, own, "test", counted, "--set", "routing.row.fragile=true").
			exits(1, `(?s)the daemon of n3 ended.*row panicked on n3 at \d\.\d+ s with seed 9: too fragile \(.*main.go:\d+\)`)
	})
	t.Run("faulty light routers", func(t *testing.T) {
		testkit.NeedRoot(t)
		faultyLightRouters(t, own, file)
	})
	t.Run("Slurm", func(t *testing.T) {
		testkit.NeedRoot(t)
		sweep(t, filepath.Join(testkit.Root(), "scripts", "with-slurm"), own, "sweep", "--slurm")
	})
}
