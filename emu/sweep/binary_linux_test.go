package sweep

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

const (
	patience = 3 * time.Minute
	walkRuns = 12
)

// walk is the one study that every way of running must agree on.
func walk(t *testing.T, dir string, flags ...string) *exec.Cmd {
	t.Helper()
	return exec.Command(testkit.Binary(t), append([]string{"sweep", "testdata/walk.toml", "--out", dir, "--runs", "3",
		"--vary", "routing.protocol=dsr,aodv", "--vary", "nodes.0.mobility.pause=0s,20s"}, flags...)...)
}

func succeed(t *testing.T, command *exec.Cmd) string {
	t.Helper()
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command.Args, err, output)
	}
	return string(output)
}

// A transcript is the output of a command that is still running.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (tr *transcript) Write(p []byte) (int, error) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.Write(p)
}

func (tr *transcript) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.text.String()
}

func start(t *testing.T, command *exec.Cmd) *transcript {
	t.Helper()
	output := new(transcript)
	command.Stdout, command.Stderr = output, output
	must(t, command.Start())
	t.Cleanup(func() { _ = command.Process.Kill() })
	return output
}

func finished(dir string) int {
	results, _ := os.ReadDir(filepath.Join(dir, "runs"))
	return len(slices.DeleteFunc(results, func(e os.DirEntry) bool { return filepath.Ext(e.Name()) != ".json" }))
}

// wantLocalResults compares dir's table with that of a plain sweep on this machine.
func wantLocalResults(t *testing.T, dir string) {
	t.Helper()
	local := t.TempDir()
	succeed(t, walk(t, local))
	// Runs that all gave the same would agree even if they were mixed up.
	if delays := slices.Compact(slices.Sorted(slices.Values(column(t, local, "mean_delay_s")))); len(delays) != walkRuns {
		t.Fatalf("the runs have only the delays %v", delays)
	}
	if got, want := read(t, dir, "results.csv"), read(t, local, "results.csv"); got != want {
		t.Errorf("results.csv is\n%s\nbut a local sweep gives\n%s", got, want)
	}
}

func TestKilledSweepGoesOn(t *testing.T) {
	dir := t.TempDir()
	first := walk(t, dir, "--jobs", "1")
	start(t, first)
	for deadline := time.Now().Add(patience); finished(dir) < 2; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("no run finished")
		}
	}
	must(t, first.Process.Kill())
	_ = first.Wait()
	before, err := os.Stat(filepath.Join(dir, "runs", "c1-seed1.json"))
	must(t, err)
	t.Logf("killed after %d of %d runs", finished(dir), walkRuns)

	succeed(t, walk(t, dir))
	if after, err := os.Stat(filepath.Join(dir, "runs", "c1-seed1.json")); err != nil || !os.SameFile(before, after) {
		t.Errorf("a finished run was done again (%v)", err)
	}
	wantLocalResults(t, dir)
}

func TestShardsMergeByCopying(t *testing.T) {
	merged := t.TempDir()
	for _, shard := range []string{"2/3", "1/3", "3/3"} {
		dir := t.TempDir()
		succeed(t, walk(t, dir, "--shard", shard))
		if finished(dir) != walkRuns/3 {
			t.Errorf("shard %s did %d runs", shard, finished(dir))
		}
		succeed(t, exec.Command("cp", "-R", dir+"/.", merged))
	}
	if output := succeed(t, exec.Command(testkit.Binary(t), "sweep", merged)); !strings.Contains(output, "12 of them earlier") {
		t.Errorf("the merged folder was not complete:\n%s", output)
	}
	wantLocalResults(t, merged)
}

func TestShardsShareAFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	shards := map[*exec.Cmd]*transcript{}
	for _, shard := range []string{"1/3", "2/3", "3/3"} {
		command := walk(t, dir, "--shard", shard)
		shards[command] = start(t, command)
	}
	for command, output := range shards {
		if err := command.Wait(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	}
	wantLocalResults(t, dir)
}

func TestFullDiskLosesNothing(t *testing.T) {
	testkit.NeedRoot(t)
	disk, saved := t.TempDir(), t.TempDir()
	const script = `disk=$1 saved=$2; shift 2
		mount -t tmpfs -o nr_blocks=9 small "$disk" || exit
		"$@"; echo "exit $?"
		cp -R "$disk/." "$saved"`
	output := succeed(t, exec.Command("unshare", append([]string{"--mount", "sh", "-c", script, "sh", disk, saved}, walk(t, disk).Args...)...))
	kept, _ := os.ReadDir(filepath.Join(saved, "runs"))
	if !strings.Contains(output, "no space left") || !strings.Contains(output, "exit 1") || len(kept) == 0 || len(kept) != finished(saved) {
		t.Fatalf("kept %v after\n%s", kept, output)
	}
	succeed(t, walk(t, saved))
	wantLocalResults(t, saved)
}

func TestLive(t *testing.T) {
	testkit.NeedRoot(t)
	dir := t.TempDir()
	succeed(t, exec.Command(testkit.Binary(t), "sweep", "testdata/live.toml", "--live", "--runs", "1",
		"--vary", "radio.range=150,50", "--out", dir))
	sent, delivered := column(t, dir, "sent"), column(t, dir, "delivered")
	if !slices.Equal(sent, []string{"5", "5"}) || !slices.Equal(delivered, []string{"5", "0"}) ||
		!slices.Equal(column(t, dir, "fidelity.valid"), []string{"1", "1"}) {
		t.Errorf("live labs gave\n%s", read(t, dir, "results.csv"))
	}
}
