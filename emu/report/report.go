// Package report turns the folder of a sweep into one HTML page, and plots for a
// paper: the mean of each combination's runs, with its 95% confidence interval. It also
// draws single runs.
package report

import (
	"fmt"
	"path/filepath"

	"github.com/meshlab-emu/meshlab/emu/internal/study"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// What a report adds to the folder.
const (
	pageName    = "report.html"
	summaryName = "summary.csv"
	plotsDir    = "plots"
)

// Options choose what a report shows. The zero value suits most studies.
type Options struct {
	X       string   // the varied key along the x axis; the default is the study's, or the last whose values are numbers
	Metrics []string // further numbers of the result to plot, or sums written A+B
}

// An Outcome names the files that were written.
type Outcome struct {
	Page    string   `json:"page"`
	Results string   `json:"results"`
	Summary string   `json:"summary"`
	Plots   []string `json:"plots"`
	Runs    int      `json:"runs"`    // that the report rests on
	Missing int      `json:"missing"` // runs of the study that have no result yet
	// Overview is a table for people to read: a heading, then each combination's main figures.
	Overview [][]string `json:"-"`
}

// Write reports on the runs that dir holds so far, and brings its results.csv up to date.
func Write(dir string, o Options) (Outcome, error) {
	folder, err := study.Open(dir)
	if err != nil {
		return Outcome{}, err
	}
	table, err := folder.Table()
	if err != nil {
		return Outcome{}, err
	}
	if len(table.Rows) == 0 {
		return Outcome{}, problem.Inputf("%s has no finished run; `meshlab sweep %[1]s` goes on with it", dir)
	}
	figures, err := chooseFigures(table.Names, o.Metrics)
	if err != nil {
		return Outcome{}, problem.Input(err)
	}
	outcome := Outcome{
		Page: filepath.Join(dir, pageName), Summary: filepath.Join(dir, summaryName),
		Runs: len(table.Rows), Missing: len(folder.All()) - len(table.Rows),
	}
	data := group(folder.Combinations(), table)
	outcome.Overview = data.overview(folder.Keys())
	if outcome.Results, err = folder.SaveTable(table); err != nil {
		return outcome, err
	}
	if err := folder.Put(summaryName, data.summary(folder.Keys())); err != nil {
		return outcome, err
	}
	layouts, err := arrangeAll(folder.Study, o.X)
	if err != nil {
		return outcome, problem.Input(err)
	}
	page := newPage(folder, outcome)
	for _, f := range figures {
		section, plots, err := writeFigure(folder, f.withData(data), layouts, data)
		if err != nil {
			return outcome, err
		}
		page.Sections, outcome.Plots = append(page.Sections, section), append(outcome.Plots, plots...)
	}
	html, err := page.render()
	if err != nil {
		return outcome, err
	}
	return outcome, folder.Put(pageName, html)
}

// writeFigure draws a figure in every format, and returns its part of the page.
func writeFigure(folder *study.Folder, f figure, layouts []layout, data samples) (s section, paths []string, err error) {
	s = section{Name: f.name, Title: f.title, About: f.about}
	if len(f.panels) == 0 {
		return s, nil, nil
	}
	for _, l := range layouts {
		s.addTables(f, l, data)
		sheets := l.sheets()
		for i, sheet := range sheets {
			name := f.name + l.suffix
			if len(sheets) > 1 {
				name = fmt.Sprintf("%s-%d", name, i+1)
			}
			written, vector, err := saveDrawing(folder.Dir, filepath.Join(plotsDir, name), newChart(f, sheet, data))
			if err != nil {
				return s, nil, err
			}
			paths = append(paths, written...)
			s.addPlot(name, vector)
		}
	}
	return s, paths, nil
}
