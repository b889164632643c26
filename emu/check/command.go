package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/live/labdir"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

const (
	retryPause = 200 * time.Millisecond
	// keptOutput is what a pattern is matched against, and shownOutput what a failure prints.
	keptOutput  = 1 << 20
	shownOutput = 4 << 10
)

// tryUntilDeadline runs a check's command until it passes or its time is up.
func (r *run) tryUntilDeadline(ctx context.Context, check topologies.Check) measure.Verdict {
	deadline := time.Now().Add(check.Within)
	for tries := 1; ; tries++ {
		output, fault := r.try(ctx, check)
		if fault == "" {
			return measure.Verdict{Name: check.Name, Passed: true}
		}
		if time.Now().Add(retryPause).After(deadline) || ctx.Err() != nil {
			if tries > 1 {
				fault += fmt.Sprintf(", on the last of %d tries within %v", tries, check.Within)
			}
			return measure.Verdict{Name: check.Name, Detail: r.explain(check, fault, output)}
		}
		time.Sleep(retryPause)
	}
}

// try returns the command's output, and what was wrong with it if anything.
func (r *run) try(ctx context.Context, check topologies.Check) (output []byte, fault string) {
	ctx, cancel := context.WithTimeout(ctx, check.Timeout)
	defer cancel()
	var printed tail
	code, err := r.runScript(ctx, r.scenario.Endpoints[check.On].Name, check.Run, &printed)
	switch {
	case (err != nil || code != 0) && ctx.Err() != nil:
		fault = fmt.Sprintf("timed out after %v, and was killed", check.Timeout)
	case err != nil:
		fault = fmt.Sprintf("could not be run (%v)", err)
	case code == control.CodeNotExecutable || code == control.CodeNotFound:
		fault = fmt.Sprintf("could not be run (exit status %d)", code) // not the failure that fails = true expects
	case code != 0 && !check.Fails:
		fault = fmt.Sprintf("ended with exit status %d", code)
	case code == 0 && check.Fails:
		fault = "succeeded, but was meant to fail"
	case check.Matches != nil && !check.Matches.Match(printed):
		fault = fmt.Sprintf("printed nothing that matches `%s`", check.Matches)
	}
	return printed, fault
}

// runScript has the lab run a line of shell, and returns its status as a shell would give it.
func (r *run) runScript(ctx context.Context, node, script string, printed io.Writer) (code int, err error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	var copying sync.WaitGroup
	copying.Go(func() { _, _ = io.Copy(printed, reader) })
	program := control.Program{Node: node, Script: script, Attached: control.Attached{Files: []*os.File{writer}}}
	err = control.Run.Stream(ctx, labdir.Dir(r.lab.Name()).Socket(), program, func(p control.Progress) error {
		if code = p.Code; p.Signal != 0 {
			code = 128 + int(p.Signal)
		}
		return nil
	})
	writer.Close()
	copying.Wait()
	return code, errors.Join(err, reader.Close())
}

// explain adds the output, and the fate of packets to and from each node that the command names.
func (r *run) explain(check topologies.Check, fault string, output []byte) string {
	on := r.scenario.Endpoints[check.On].Name
	detail := fmt.Sprintf("%s: `%s` on %s %s", check.Where, check.Run, on, fault)
	if shown := strings.TrimSpace(string(output[max(len(output)-shownOutput, 0):])); shown != "" {
		detail += "\noutput:\n" + indent(strings.ToValidUTF8(shown, "?"))
	}
	words := text.HostWords(check.Run)
	for _, peer := range r.scenario.Endpoints {
		if peer.Name != on && (slices.Contains(words, peer.Name) || slices.Contains(words, peer.Address.String())) {
			detail += r.why(on, peer.Name) + r.why(peer.Name, on)
		}
	}
	return detail
}

// A tail keeps at least the last keptOutput bytes written to it.
type tail []byte

func (t *tail) Write(b []byte) (int, error) {
	if *t = append(*t, b...); len(*t) > 2*keptOutput {
		*t = slices.Delete(*t, 0, len(*t)-keptOutput)
	}
	return len(b), nil
}
