package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/meshlab-emu/meshlab/emu/internal/study"
)

const confidence = 0.95

// An estimate is a mean, and the half width of its confidence interval. The
// first is NaN without any run, and the second with fewer than two.
type estimate struct {
	mean, margin float64
	runs         int
}

func estimateOf(values []float64) estimate {
	e := estimate{math.NaN(), math.NaN(), len(values)}
	if e.runs > 0 {
		e.mean = stat.Mean(values, nil)
	}
	if e.runs > 1 {
		t := distuv.StudentsT{Sigma: 1, Nu: float64(e.runs - 1)}.Quantile((1 + confidence) / 2)
		e.margin = t * stat.StdErr(stat.StdDev(values, nil), float64(e.runs))
	}
	return e
}

// A quantity is a number of a run's result, or a sum written A+B, perhaps
// divided by another number.
type quantity struct {
	number, per string
	scale       float64
}

// samples holds the runs of each combination.
type samples struct {
	combinations []study.Combination
	names        []string
	rows         [][]study.Row // by combination
}

func group(combinations []study.Combination, table study.Table) samples {
	s := samples{combinations, table.Names, make([][]study.Row, len(combinations))}
	for _, row := range table.Rows {
		s.rows[row.Combination] = append(s.rows[row.Combination], row)
	}
	return s
}

// estimate leaves out the runs that do not define q, such as the delay of one that delivered nothing.
func (s samples) estimate(combination int, q quantity) estimate {
	var terms []int
	for name := range strings.SplitSeq(q.number, "+") {
		terms = append(terms, slices.Index(s.names, name))
	}
	per := slices.Index(s.names, q.per)
	var values []float64
	for _, row := range s.rows[combination] {
		value := 0.0
		for _, term := range terms {
			value += row.Numbers[term] * q.scale
		}
		if per >= 0 {
			value /= row.Numbers[per]
		}
		if !math.IsNaN(value) && !math.IsInf(value, 0) {
			values = append(values, value)
		}
	}
	return estimateOf(values)
}

// summary is a table with a row for each combination and number.
func (s samples) summary(keys []string) []byte {
	lines := [][]string{slices.Concat(keys, []string{"metric", "runs", "mean", "ci95"})}
	for c, values := range s.combinations {
		for _, name := range s.names {
			if e := s.estimate(c, quantity{number: name, scale: 1}); e.runs > 0 {
				lines = append(lines, slices.Concat(values, []string{name, strconv.Itoa(e.runs), study.Cell(e.mean), study.Cell(e.margin)}))
			}
		}
	}
	return study.CSV(lines)
}

// overview is a table with a row for each combination, and a column for each main figure that some run defines.
func (s samples) overview(keys []string) [][]string {
	lines := [][]string{slices.Clone(keys)}
	for _, values := range s.combinations {
		lines = append(lines, slices.Clone(values))
	}
	headings := map[string]string{"delivery": "delivery (%)", "delay": "delay (ms)", "throughput": "throughput (kbit/s)", "routing-load": "routing load"}
	for _, f := range standardFigures() {
		if headings[f.name] == "" || len(f.withData(s).panels) == 0 {
			continue
		}
		lines[0] = append(lines[0], headings[f.name])
		for c := range s.combinations {
			lines[1+c] = append(lines[1+c], s.estimate(c, f.panels[0].quantity).String())
		}
	}
	return lines
}

// String rounds the mean to the second digit of its margin, as papers do.
func (e estimate) String() string {
	const mostDecimals = 6
	if e.runs == 0 {
		return "–"
	}
	decimals := 0
	if e.margin > 0 {
		decimals = 1 - int(math.Floor(math.Log10(e.margin)))
	} else if e.mean != math.Round(e.mean) {
		decimals = 3 - int(math.Floor(math.Log10(math.Abs(e.mean))))
	}
	decimals = min(max(decimals, 0), mostDecimals)
	text := strconv.FormatFloat(e.mean, 'f', decimals, 64)
	if e.runs > 1 {
		text += " ± " + strconv.FormatFloat(e.margin, 'f', decimals, 64)
	}
	return text
}
