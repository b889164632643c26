package slurm

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

const (
	// endPatience is how long parts may take to end by themselves, and then srun once it is told to.
	endPatience = 10 * time.Second
	// keptLines is how much of srun's output an error quotes.
	keptLines = 12
)

// Options describe a job.
type Options struct {
	Lab      string
	Machines int
	// Executable must be at the same path on every machine.
	Executable string
	// Ticket goes to every part on its standard input.
	Ticket               string
	Partition, TimeLimit string
	// Note is told that the job waits in the queue, or lingers.
	Note func(string)
}

// A Job is a running srun.
type Job struct {
	command       *exec.Cmd
	note          func(string)
	failed, ended chan struct{}
	failOnce      sync.Once
	mu            sync.Mutex
	lines         []string
}

func arguments(o Options) []string {
	count := strconv.Itoa(o.Machines)
	// When one machine is lost the others go on, so that the lab can tell which it was.
	words := []string{"--job-name=meshlab-" + o.Lab, "--nodes=" + count, "--ntasks=" + count, "--ntasks-per-node=1", "--chdir=/",
		"--input=all", "--export=ALL", "--mpi=none", "--no-kill", "--kill-on-bad-exit=0", "--wait=0"}
	if os.Getenv("SLURM_JOB_ID") == "" {
		words = append(words, "--exclusive") // Another job's load would make the lab late.
	} else {
		words = append(words, "--overlap", "--whole") // The user has the machines already, from salloc or sbatch.
	}
	if o.Partition != "" {
		words = append(words, "--partition="+o.Partition)
	}
	if o.TimeLimit != "" {
		words = append(words, "--time="+o.TimeLimit)
	}
	return append(words, o.Executable, part.Argument())
}

// Start returns at once, while the job may still be in the queue.
func Start(o Options) (*Job, error) {
	if _, err := exec.LookPath("srun"); err != nil {
		return nil, problem.Machinef("--slurm needs srun; run it on the cluster's login node, or in one of its jobs")
	}
	j := &Job{command: exec.Command("srun", arguments(o)...), note: o.Note, failed: make(chan struct{}), ended: make(chan struct{})}
	// SIGTERM makes srun give up its place in the queue. Its own group keeps Ctrl-C from it.
	j.command.Stdin, j.command.SysProcAttr = strings.NewReader(o.Ticket+"\n"), &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	output, err := j.command.StderrPipe()
	if err != nil {
		return nil, err
	}
	started := make(chan error)
	namespace.Go(func() { // Pdeathsig goes by the thread, which so lasts as long as srun.
		err := j.command.Start()
		if started <- err; err == nil {
			j.follow(output)
		}
	})
	return j, <-started
}

func (j *Job) follow(output io.Reader) {
	defer close(j.ended)
	defer j.fail()
	queued, taskEnded := regexp.MustCompile(`job (\d+) queued`), regexp.MustCompile(`^srun: error: .*: tasks? \d`)
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if job := queued.FindStringSubmatch(lines.Text()); job != nil {
			go j.explainWait(job[1])
		}
		if j.keep(lines.Text()); taskEnded.MatchString(lines.Text()) {
			time.AfterFunc(200*time.Millisecond, j.fail) // The task's own last words may come after srun's.
		}
	}
	_ = j.command.Wait() // What it printed says more.
}

func (j *Job) fail() { j.failOnce.Do(func() { close(j.failed) }) }

func (j *Job) keep(line string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.lines) < keptLines {
		j.lines = append(j.lines, line)
	}
}

// explainWait gives up on a job that asks for more than its partition has, which Slurm would keep in the queue for ever.
func (j *Job) explainWait(id string) {
	answer, _ := exec.Command("squeue", "--noheader", "--format=%r", "--jobs="+id).Output() // Then the reason is unknown.
	switch reason := strings.TrimSpace(string(answer)); reason {
	case "PartitionNodeLimit", "PartitionConfig", "PartitionTimeLimit":
		j.keep(fmt.Sprintf("the job asks for more machines or time than its partition allows (%s); see `sinfo`", reason))
		j.fail()
	default:
		j.note(fmt.Sprintf("Slurm job %s is waiting for its machines (reason: %s).", id, cmp.Or(reason, "unknown")))
	}
}

// Failed is closed once srun or any part has ended.
func (j *Job) Failed() <-chan struct{} { return j.failed }

// Err is for a job that has failed before the lab was up.
func (j *Job) Err() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	said := strings.Join(j.lines, "\n  ")
	if strings.Contains(said, "execve()") {
		said += "\nmeshlab must be at the same path on every machine; run it from a folder that the cluster shares"
	}
	return problem.Machinef("Slurm could not start the lab's machines:\n  %s", said)
}

// Cancel ends the job, and returns when it is gone or srun cannot make it so.
func (j *Job) Cancel() {
	_ = j.command.Process.Signal(syscall.SIGTERM) // It may have ended.
	select {
	case <-j.ended:
	case <-time.After(endPatience):
		_ = j.command.Process.Kill()
		j.note("Slurm has not yet ended the job on every machine; `squeue --me` shows it until then.")
	}
}

// Wait gives the parts time to end by themselves, and then cancels the job.
func (j *Job) Wait() {
	select {
	case <-j.ended:
	case <-time.After(endPatience):
		j.Cancel()
	}
}
