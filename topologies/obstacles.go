package topologies

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// maxObstaclePoints bounds one obstacle.
const maxObstaclePoints = 100_000

// Obstacle is a wall, or a building if it ends where it began.
type Obstacle struct {
	Name   string       `json:"name"`
	Points [][2]float64 `json:"points"`
	// LossDB is for each crossing. It is nil if nothing passes.
	LossDB *float64 `json:"loss_db"`
}

func (o Obstacle) forMedium() linkshaper.Obstacle {
	described := linkshaper.Obstacle{LossDB: math.Inf(1)}
	if o.LossDB != nil {
		described.LossDB = *o.LossDB
	}
	for _, p := range o.Points {
		described.Points = append(described.Points, linkshaper.Point{X: p[0], Y: p[1]})
	}
	return described
}

func (l *loader) obstacleType() document.Type {
	var o Obstacle
	var points []linkshaper.Point
	loss := func(to *float64) document.Type { return quantity(to, units.Decibels) }
	keys := document.Keys{
		key("name", checkedText(&o.Name, checkObstacleName), `What the commands links and why call the obstacle. Default "wall 1", "building 2" and so on.`),
		key("points", document.Several(&points, l.flatPlace).Counted(2, maxObstaclePoints, "a list of 2 to 100000 points, such as [[200, 0], [200, 300]]"),
			"The corners of a wall, as [[x, y], ...]. A building ends where it began."),
		key("loss_db", optional(&o.LossDB, loss), "The decibels that a signal loses each time it crosses the obstacle's outline. Default: nothing passes."),
	}
	return keys.Type().Then(func(table *document.Value) error {
		if err := table.Require("points"); err != nil {
			return err
		}
		for _, p := range points {
			o.Points = append(o.Points, [2]float64{p.X, p.Y})
		}
		closed := points[0] == points[len(points)-1]
		if o.Name == "" && closed {
			o.Name = fmt.Sprint("building ", len(l.Obstacles)+1)
		} else if o.Name == "" {
			o.Name = fmt.Sprint("wall ", len(l.Obstacles)+1)
		}
		if closed && len(points) == 3 {
			l.warn(table.Get("points"), "this goes back along its own wall, so a signal crosses it twice; for one wall, remove the last point")
		}
		l.Obstacles = append(l.Obstacles, o)
		return locateSettingError(table, o.forMedium().Validate())
	})
}

func checkObstacleName(name string) error {
	if strings.TrimSpace(name) == "" || len(name) > 64 || strings.ContainsFunc(name, unicode.IsControl) {
		return errors.New(`this cannot name an obstacle; give one line of up to 64 bytes, such as "lift shaft"`)
	}
	return nil
}

// reviewObstacles notes obstacles that can hinder nobody, and the first node that stands on a wall.
func (l *loader) reviewObstacles(list *document.Value) {
	if len(l.Obstacles) == 0 {
		return
	}
	if !slices.ContainsFunc(l.motions, func(m motion) bool { return !m.unplaced }) {
		l.warn(list, "this has no effect, since a graph gives the links of all nodes")
	}
	medium, err := linkshaper.New(l.Medium(), nil)
	for node := 0; err == nil && node < len(l.Nodes); node++ {
		if m := &l.motions[node]; m.model != nil || len(m.script) > 1 {
			continue
		}
		if index, ok := medium.OnWall(0, node); ok {
			l.warn(list.Items[index], "%s stands right on this wall, and so hears both sides freely; to put it on one side, move it a little", l.Nodes[node].Name)
			return
		}
	}
}

// Walls describes what stands between two nodes.
type Walls struct {
	// Obstacle is the name of the one that takes the most; of equals, the first on the way.
	Obstacle string `json:"obstacle"`
	// Count is the number of crossings. Passing through a building makes two.
	Count int `json:"count"`
	// LossDB is their sum. It is nil if nothing passes.
	LossDB *float64 `json:"loss_db"`
}

// DescribeWalls names what the medium found. It returns nil for open ground.
func (s *Scenario) DescribeWalls(found linkshaper.Walls) *Walls {
	if len(found.Obstacles) == 0 {
		return nil
	}
	worst := &s.Obstacles[found.Obstacles[0]]
	for _, index := range found.Obstacles {
		if o := &s.Obstacles[index]; worst.LossDB != nil && (o.LossDB == nil || *o.LossDB > *worst.LossDB) {
			worst = o
		}
	}
	walls := &Walls{Obstacle: worst.Name, Count: len(found.Obstacles)}
	if worst.LossDB != nil {
		walls.LossDB = &found.LossDB
	}
	return walls
}

// String returns words such as "lift shaft and 2 more walls, 31 dB".
func (w Walls) String() string {
	switch {
	case w.LossDB == nil:
		return w.Obstacle + ", opaque"
	case w.Count == 1:
		return fmt.Sprintf("%s, %.4g dB", w.Obstacle, *w.LossDB)
	}
	return fmt.Sprintf("%s and %s, %.4g dB", w.Obstacle, text.Plural(w.Count-1, "more wall"), *w.LossDB)
}
