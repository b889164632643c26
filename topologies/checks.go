package topologies

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
)

const defaultCheckTimeout = 30 * time.Second

func (l *loader) checkType() document.Type {
	var c Check
	// The metric gives a bound its unit, and may come after it.
	bound := quantity(new(string), func(s string) (string, error) { return s, nil })
	keys := document.Keys{
		key("name", document.Text(&c.Name), "What reports call the check. Default: what it checks."),
		key("on", l.endpointType(&c.On), "The node or wired host that runs the command. It is required with run."),
		key("run", document.Text(&c.Run), "A shell command, which passes on exit status 0."),
		key("at", duration(&c.At), "When to run the command. Default 0."),
		key("within", duration(&c.Within), "How long to keep trying the command until it passes. Default 0, for one try."),
		key("timeout", positive(&c.Timeout, duration), `The longest that one try may take. Default "30s".`),
		key("fails", boolean(&c.Fails), "With true, the command must fail for the check to pass. Default false."),
		key("matches", document.Single(&c.Matches, compilePattern, "string"),
			"A regular expression (RE2) that the output must match; ^ and $ match at each line."),
		key("metric", document.Text(&c.Metric), "The number of the result to check, in place of a command. It needs min, max or both."),
		key("min", bound, `The least that the metric may be: a number, a percentage, or a value with its unit, such as "5ms".`),
		key("max", bound, "The most that the metric may be."),
	}
	return keys.Type().Then(func(table *document.Value) error {
		kind, err := chooseOne(table, "run", "metric")
		switch {
		case err != nil:
		case kind == "run":
			err = l.finishCommandCheck(&c, table)
		case kind == "metric":
			err = finishMetricCheck(&c, table)
			l.reviewBounds(&c, table)
		default:
			err = table.Errorf("this checks nothing; give on and run, or metric with min or max")
		}
		c.Where = table.At(kind).Where
		l.Checks = append(l.Checks, c)
		return err
	})
}

// distinguishChecks adds the time to the default name of a command that runs at several times.
func (l *loader) distinguishChecks(list *document.Value) error {
	first, repeated := map[string]time.Duration{}, map[string]bool{}
	for _, c := range l.Checks {
		if at, seen := first[c.Name]; !seen {
			first[c.Name] = c.At
		} else if at != c.At {
			repeated[c.Name] = true
		}
	}
	for i, table := range list.Items {
		if c := &l.Checks[i]; repeated[c.Name] && !table.Has("name") {
			c.Name += fmt.Sprintf(" (at %g s)", c.At.Seconds())
		}
	}
	return nil
}

// compilePattern lets ^ and $ match at each line, as they do for grep.
func compilePattern(pattern string) (*regexp.Regexp, error) {
	if _, err := regexp.Compile(pattern); err != nil {
		return nil, fmt.Errorf(`%w; put a \ before a special character, in 'single quotes'`, err)
	}
	if strings.ContainsAny(pattern, "^$") {
		pattern = "(?m)" + pattern
	}
	return regexp.Compile(pattern)
}

func (l *loader) finishCommandCheck(c *Check, table *document.Value) error {
	c.Timeout = cmp.Or(c.Timeout, defaultCheckTimeout)
	c.Name = cmp.Or(c.Name, l.Endpoints[c.On].Name+": "+strings.Join(strings.Fields(c.Run), " "))
	return cmp.Or(table.Require("on"), l.checkRunsInLab(table, c.On), table.Forbid("for a command", "min", "max"))
}

func finishMetricCheck(c *Check, table *document.Value) error {
	c.Metric = strings.ToLower(strings.TrimSpace(c.Metric))
	for _, b := range []struct {
		key string
		to  **float64
	}{{"min", &c.Min}, {"max", &c.Max}} {
		if table.Has(b.key) {
			value, err := units.Figure(c.Metric, table.Get(b.key).Text)
			if err != nil {
				return table.At(b.key).Errorf("%v", err)
			}
			*b.to = &value
		}
	}
	var bounds string
	switch {
	case c.Min == nil && c.Max == nil:
		return table.Errorf("this check cannot fail; add min or max")
	case c.Max == nil:
		bounds = fmt.Sprintf("at least %g", *c.Min)
	case c.Min == nil:
		bounds = fmt.Sprintf("at most %g", *c.Max)
	case *c.Min > *c.Max:
		return table.At("max").Errorf("%g is below min, %g, so the check cannot pass; swap them", *c.Max, *c.Min)
	default:
		bounds = fmt.Sprintf("from %g to %g", *c.Min, *c.Max)
	}
	c.Name = cmp.Or(c.Name, c.Metric+" "+bounds)
	return table.Forbid("for a metric, which is judged over the whole run", "on", "at", "within", "timeout", "fails", "matches")
}

// reviewBounds notes a check whose outcome is certain before the run. No metric is negative.
func (l *loader) reviewBounds(c *Check, table *document.Value) {
	most := math.Inf(1)
	if c.Metric == "delivery_ratio" {
		most = 1
	}
	switch {
	case c.Min != nil && *c.Min > most:
		l.warn(table.At("min"), `this check cannot pass, since %s is at most 1; write a share, such as 0.95 or "95%%"`, c.Metric)
	case (c.Min == nil || *c.Min <= 0) && (c.Max == nil || *c.Max >= most):
		l.warn(table.At("metric"), "every value of %s is within these bounds; narrow them", c.Metric)
	}
}

func (l *loader) programType() document.Type {
	var p Program
	keys := document.Keys{
		key("on", l.endpointType(&p.On), "The node or wired host that runs the program."),
		key("run", document.Text(&p.Run), "The program, as a shell command. Its output is kept for meshlab logs."),
		key("at", duration(&p.At), "When to start the program. Default 0."),
	}
	return keys.Type().Then(func(table *document.Value) error {
		l.Programs = append(l.Programs, p)
		return cmp.Or(table.Require("on", "run"), l.checkRunsInLab(table, p.On))
	})
}
