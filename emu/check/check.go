// Package check runs a scenario as a test: up, traffic, events, checks, down.
package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/files"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// landingTime is the most that a result waits for packets still on their way.
const landingTime = time.Second

// Options say how to run a test.
type Options struct {
	Lab emu.Options
	// OutDir, if set, receives the capture and the logs.
	OutDir string
	// MetricsOnly runs the whole duration and no check's command, as a study does.
	MetricsOnly bool
}

// An Outcome is a finished test.
type Outcome struct {
	// Result has a verdict for each check, and a failed one for each fault of the lab.
	Result measure.Result
	// took has an entry for each verdict.
	took []time.Duration
}

// Err is nil if the test passed, and otherwise carries the exit code.
func (o *Outcome) Err() error {
	switch {
	case !o.Result.Fidelity.Valid:
		return problem.ErrBehind
	case !o.Result.Passed():
		return problem.ErrFailed
	}
	return nil
}

// Validate finds what would make a test meaningless, before anything starts.
func Validate(scenario *topologies.Scenario) error {
	if len(scenario.Checks) == 0 {
		return problem.Inputf("%s has no [[checks]], so it could never fail; add one, as in `meshlab examples chain3`", scenario.Name)
	}
	return problem.Input(measure.ValidateChecks(scenario))
}

// A run is one test under way.
type run struct {
	scenario *topologies.Scenario
	lab      *emu.Lab
	zero     time.Time
}

// Run lasts until the last check has ended, and for the whole duration if there
// is traffic or a metric to judge. Its error is for a test that could not be
// finished; a failed check is in the Outcome. The lab is gone in either case.
func Run(ctx context.Context, scenario *topologies.Scenario, options Options) (outcome Outcome, err error) {
	if !options.MetricsOnly {
		if err := Validate(scenario); err != nil {
			return outcome, err
		}
	}
	if options.OutDir != "" {
		options.Lab.PcapDir = options.OutDir
	}
	r := run{scenario: scenario}
	if r.lab, err = emu.Start(ctx, scenario, options.Lab); err != nil {
		return outcome, err
	}
	defer func() { err = errors.Join(err, r.lab.Close()) }()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		<-r.lab.Closing()
		cancel(errors.New("the lab was taken down before the test had ended"))
	}()

	if outcome, err = r.judge(ctx, options.MetricsOnly); ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if options.OutDir != "" {
		err = errors.Join(err, r.keepLogs(options.OutDir))
	}
	return outcome, err
}

func (r *run) judge(ctx context.Context, metricsOnly bool) (outcome Outcome, err error) {
	status, err := r.lab.Status()
	if err != nil {
		return outcome, err
	}
	r.zero = time.Now().Add(-time.Duration(status.Time * float64(time.Second)))
	checks := r.scenario.Checks
	if metricsOnly {
		checks = slices.DeleteFunc(slices.Clone(checks), hasCommand)
	}
	verdicts, took := make([]measure.Verdict, len(checks)), make([]time.Duration, len(checks))
	r.runCommands(ctx, checks, func(i int) {
		start := time.Now()
		verdicts[i] = r.tryUntilDeadline(ctx, checks[i])
		took[i] = time.Since(start)
	})
	toTheEnd := metricsOnly || len(r.scenario.Flows) > 0 || slices.ContainsFunc(checks, func(c topologies.Check) bool { return !hasCommand(c) })
	if toTheEnd {
		r.sleepUntil(ctx, r.scenario.Duration)
	}

	end := time.Since(r.zero)
	if outcome.Result, err = r.finalResult(ctx); err != nil {
		return outcome, err
	}
	outcome.Result.Skipped = append(outcome.Result.Skipped, notReached(r.scenario, end, toTheEnd)...)
	for i, check := range checks {
		if !hasCommand(check) {
			if verdicts[i] = outcome.Result.Judge(check); !verdicts[i].Passed {
				verdicts[i].Detail += r.whyWorstFlow(&outcome.Result)
			}
		}
	}
	status, err = r.lab.Status()
	if first := slices.IndexFunc(verdicts, func(v measure.Verdict) bool { return !v.Passed }); first >= 0 {
		for _, note := range status.Notes {
			verdicts[first].Detail += "\n" + note
		}
	}
	for _, trouble := range status.Problems {
		verdicts, took = append(verdicts, measure.Verdict{Name: "the lab stays sound", Detail: trouble}), append(took, 0)
	}
	outcome.Result.Checks, outcome.took = verdicts, took
	return outcome, err
}

// notReached names the events and programs whose time had not come when a test ended.
// toTheEnd says that it lasted the whole duration.
func notReached(s *topologies.Scenario, end time.Duration, toTheEnd bool) (skipped []string) {
	note := func(what string, at time.Duration) {
		if at <= end {
			return
		}
		why := "the end; raise the duration"
		if !toTheEnd {
			why = "the last check, which ends the test; give a check a later `at`"
		}
		skipped = append(skipped, fmt.Sprintf("%s at %g s comes after %s", strings.Join(strings.Fields(what), " "), at.Seconds(), why))
	}
	for _, event := range s.Events {
		note("the event `"+event.Action.Text+"`", event.At)
	}
	for _, program := range s.Programs {
		note("the program `"+program.Run+"` on "+s.Endpoints[program.On].Name, program.At)
	}
	return skipped
}

// finalResult lets the last packets land, so that a verdict does not turn on the
// instant at which it is taken. That wait is no part of the run, and costs it no energy.
func (r *run) finalResult(ctx context.Context) (measure.Result, error) {
	atEnd, err := r.lab.Result()
	result := atEnd
	for deadline := time.Now().Add(landingTime); err == nil && result.InFlight > 0 && ctx.Err() == nil && time.Now().Before(deadline); {
		time.Sleep(landingTime / 20)
		result, err = r.lab.Result()
	}
	result.Energy, result.FirstFlat = atEnd.Energy, atEnd.FirstFlat
	for i := range result.Nodes {
		n, then := &result.Nodes[i], &atEnd.Nodes[i]
		n.Energy, n.Battery, n.Flat = then.Energy, then.Battery, then.Flat
		n.TransmitTime, n.ReceiveTime, n.IdleTime = then.TransmitTime, then.ReceiveTime, then.IdleTime
	}
	return result, err
}

func hasCommand(c topologies.Check) bool { return c.Run != "" }

// runCommands starts each check that has a time at that time. The others run
// one after another, once routes have converged.
func (r *run) runCommands(ctx context.Context, checks []topologies.Check, runOne func(i int)) {
	var timed sync.WaitGroup
	var untimed []int
	for i, check := range checks {
		switch {
		case !hasCommand(check):
		case check.At == 0:
			untimed = append(untimed, i)
		default:
			timed.Go(func() {
				r.sleepUntil(ctx, check.At)
				runOne(i)
			})
		}
	}
	if len(untimed) > 0 {
		_, _ = r.lab.Converge(ctx, emu.ConvergenceLimit) // the checks show whether it mattered
	}
	for _, i := range untimed {
		runOne(i)
	}
	timed.Wait()
}

func (r *run) sleepUntil(ctx context.Context, at time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(r.zero.Add(at))):
	}
}

func (r *run) keepLogs(dir string) error {
	for _, endpoint := range r.scenario.Endpoints {
		log, err := r.lab.Log(endpoint.Name)
		if err == nil && len(log) > 0 {
			err = files.Put(dir, endpoint.Name+".log", log)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// why tells what became of the packets between two nodes, ready to follow a line.
func (r *run) why(from, to string) string {
	account, err := r.lab.Why(from, to)
	if err != nil {
		return ""
	}
	return fmt.Sprintf("\nwhy %s %s:\n%s", from, to, indent(strings.Join(account.Sentences(), "\n")))
}

func (r *run) whyWorstFlow(result *measure.Result) string {
	if len(result.Flows) == 0 {
		return ""
	}
	worst := slices.MaxFunc(result.Flows, func(a, b measure.Flow) int { return int(a.Sent - a.Delivered - b.Sent + b.Delivered) })
	return r.why(worst.From, worst.To)
}

func indent(text string) string { return "    " + strings.ReplaceAll(text, "\n", "\n    ") }
