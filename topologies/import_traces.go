package topologies

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies/internal/draft"
	"github.com/meshlab-emu/meshlab/topologies/internal/formats"
)

// importers are the files that make one scenario.
type importers []importer

func (files importers) draft() (*draft.Draft, *loader, error) {
	if len(files) == 1 {
		return files[0].draft()
	}
	for _, im := range files {
		links, err := im.holdsLinks()
		if err != nil {
			return nil, nil, fileError{text.InFile(im.path, err)}
		}
		if links || im.kind == formats.CORE || im.kind == formats.NS2Script {
			return nil, nil, fmt.Errorf("only files of movement and ns-2 traffic go together; import %s alone", im.given)
		}
	}
	if !slices.ContainsFunc(files, func(im importer) bool { return im.kind != formats.NS2Traffic }) {
		return nil, nil, errors.New("these hold only traffic; name the movement file too")
	}
	return files.traceDraft()
}

func (files importers) traceDraft() (*draft.Draft, *loader, error) {
	trial := &draft.Draft{}
	trial.Set("duration", 365*24*time.Hour) // so that no sample is noted as too late
	if err := files.writeTables(trial, nil); err != nil {
		return nil, nil, err
	}
	l, err := files[0].check(trial)
	if err != nil {
		return nil, nil, err
	}
	d := &draft.Draft{}
	if end := l.lastTime(); end > 0 {
		d.Set("duration", (end + time.Second - 1).Truncate(time.Second))
		if len(files) == 1 {
			d.Assume("the run ends with the file's last time")
		} else {
			d.Assume("the run lasts until all movement has ended, and any flow has run for a minute and reached its stop")
		}
	}
	if i := slices.IndexFunc(l.traces, func(t traceGroup) bool { return t.First != nil }); i >= 0 {
		d.Set("origin.lat", json.Number(fmt.Sprint(l.traces[i].First.Lat)))
		d.Set("origin.lon", json.Number(fmt.Sprint(l.traces[i].First.Lon)))
	}
	if len(l.traces[0].Losses) > 0 {
		d.Assume("meshlab's default protocol, and its radio's rate and loss")
	} else {
		d.Assume(assumedRadio)
	}
	return d, l, files.writeTables(d, l)
}

// lastTime is when the traces have ended, and each traffic file's flows have stopped or run for a minute.
func (l *loader) lastTime() (last time.Duration) {
	for _, t := range l.traces {
		last = max(last, t.end)
	}
	for _, file := range l.trafficRead {
		last = max(last, trafficEnd(file.content))
	}
	return last
}

// writeTables writes a table for each file. Once a trial has read several traces, it names each lone node after its file.
func (files importers) writeTables(d *draft.Draft, trial *loader) error {
	taken, group := map[string]bool{}, 0
	for _, im := range files {
		if im.kind == formats.NS2Traffic {
			continue
		}
		if err := im.writeGroup(d, "trace"); err != nil {
			return err
		}
		name := strings.ToLower(nameFromFile(im.path))
		if trial != nil && len(trial.traces) > 1 && len(trial.traces[group].ids) == 1 && checkName(name) == nil && !numbered().MatchString(name) && !taken[name] {
			d.Set("name", name)
			taken[name], trial.Nodes[trial.traces[group].first].Name = true, name
		}
		group++
	}
	for _, im := range files {
		if im.kind == formats.NS2Traffic {
			d.Table("[[traffic]]")
			d.Set("file", im.path)
		}
	}
	return nil
}

func (files importers) names() string {
	var names []string
	for _, im := range files {
		names = append(names, filepath.Base(im.path))
	}
	return strings.Join(names, ", ")
}

// shorten cuts a file's path, and what precedes it, from a line about that file. Among several files its name stays.
func (files importers) shorten(line string) string {
	for _, im := range files {
		if _, rest, found := strings.Cut(line, im.path+": "); found && len(files) > 1 {
			return filepath.Base(im.path) + ": " + rest
		} else if found {
			return rest
		}
	}
	return line
}
