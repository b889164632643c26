package measure

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies"
)

// ValidateChecks reports each check whose metric is not a number of a result:
// a name from Numbers, or a flow's own as in "flows.0.delivery_ratio".
func ValidateChecks(s *topologies.Scenario) error {
	var blank Result
	for _, flow := range s.Flows {
		if flow.Model == topologies.Constant || flow.Model == topologies.Poisson {
			blank.Flows = append(blank.Flows, Flow{})
		}
	}
	var problems []error
	for _, check := range s.Checks {
		if check.Metric == "" {
			continue
		}
		if _, err := blank.number(check.Metric); err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", check.Where, err))
		} else if strings.HasSuffix(check.Metric, "delivery_ratio") && check.Min != nil && *check.Min > 1 {
			problems = append(problems, fmt.Errorf(`%s: delivery_ratio is at most 1; for a percentage, write min = "%g%%"`, check.Where, *check.Min))
		}
	}
	return errors.Join(problems...)
}

// NeedsLab reports whether only a live lab can judge a check.
func NeedsLab(check topologies.Check) bool {
	return check.Metric == "" || strings.HasPrefix(check.Metric, fidelityPrefix)
}

// Judge decides a metric check. A number that the run left undefined fails it.
func (r *Result) Judge(check topologies.Check) Verdict {
	verdict := Verdict{Name: check.Name}
	if verdict.Name == "" {
		verdict.Name = check.Metric
	}
	number, err := r.number(check.Metric)
	value := check.Metric + " is " + decimal(number.Value)
	switch {
	case err != nil:
		verdict.Detail = err.Error()
	case !number.Defined:
		verdict.Detail = check.Metric + " has no value: the run gave nothing to measure it on"
	case check.Min != nil && number.Value < *check.Min:
		verdict.Detail = value + ", below the minimum of " + decimal(*check.Min)
		if r.InFlight > 0 && strings.Contains(check.Metric, "deliver") {
			verdict.Detail += fmt.Sprintf("; %d had not arrived yet at the end, which an earlier `stop` for the traffic avoids", r.InFlight)
		}
	case check.Max != nil && number.Value > *check.Max:
		verdict.Detail = value + ", above the maximum of " + decimal(*check.Max)
	default:
		verdict.Passed, verdict.Detail = true, value
	}
	return verdict
}

func (r *Result) number(name string) (Number, error) {
	numbers := r.Numbers()
	if parts := strings.SplitN(name, ".", 3); len(parts) == 3 && parts[0] == "flows" {
		index, err := strconv.Atoi(parts[1])
		if err != nil || index < 0 || index >= len(r.Flows) {
			return Number{}, fmt.Errorf("metric %q names no flow: they count from 0, and the scenario has %s",
				name, text.Plural(len(r.Flows), "UDP flow"))
		}
		numbers = r.Flows[index].numbers()
		for i := range numbers {
			numbers[i].Name = "flows." + parts[1] + "." + numbers[i].Name
		}
	}
	names := make([]string, len(numbers))
	for i, number := range numbers {
		names[i] = number.Name
	}
	if i := slices.Index(names, name); i >= 0 {
		return numbers[i], nil
	}
	nearest, _ := text.Nearest(name, names)
	return Number{}, fmt.Errorf("there is no metric %q; the nearest is %q", name, nearest)
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'g', 8, 64) }
