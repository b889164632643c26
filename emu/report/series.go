package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	glyphRadius = 3.2
	capWidth    = 2.5
)

// A style tells a line apart three times over: by its marker and its dashes,
// which survive printing in grey, and by a colour that the colour-blind can see.
type style struct {
	line  draw.LineStyle
	glyph draw.GlyphStyle
}

func styleOf(index int) style {
	all := [linesPerSheet]struct {
		colour color.RGBA
		dashes []vg.Length
		shape  draw.GlyphDrawer
	}{
		{color.RGBA{0, 0, 0, 255}, nil, draw.CircleGlyph{}},
		{color.RGBA{213, 94, 0, 255}, []vg.Length{6, 3}, draw.SquareGlyph{}},
		{color.RGBA{0, 114, 178, 255}, []vg.Length{1.5, 2}, draw.PyramidGlyph{}},
		{color.RGBA{0, 133, 97, 255}, []vg.Length{7, 2.5, 1.5, 2.5}, draw.RingGlyph{}},
		{color.RGBA{170, 68, 130, 255}, []vg.Length{12, 3}, draw.BoxGlyph{}},
		{color.RGBA{90, 90, 90, 255}, []vg.Length{3, 3}, draw.TriangleGlyph{}},
	}
	s := all[index]
	return style{
		draw.LineStyle{Color: s.colour, Width: 1.1, Dashes: s.dashes},
		draw.GlyphStyle{Color: s.colour, Radius: glyphRadius, Shape: s.shape},
	}
}

// A series draws one line's means and intervals.
type series struct {
	style
	joined    bool
	at        []float64
	estimates []estimate
}

func (e estimate) interval() (bottom, top float64) {
	if e.runs < 2 {
		return e.mean, e.mean
	}
	return e.mean - e.margin, e.mean + e.margin
}

// Plot implements plot.Plotter. An interval that runs off the axis has no cap there.
func (s series) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	bar := draw.LineStyle{Color: s.line.Color, Width: 0.6}
	var means []vg.Point
	for i, e := range s.estimates {
		x := toX(s.at[i])
		means = append(means, vg.Point{X: x, Y: toY(e.mean)})
		bottom, top := e.interval()
		for _, end := range []float64{bottom, top} {
			shown := min(max(end, p.Y.Min), p.Y.Max)
			c.StrokeLine2(bar, x, toY(e.mean), x, toY(shown))
			if shown == end && top > bottom {
				c.StrokeLine2(bar, x-capWidth, toY(end), x+capWidth, toY(end))
			}
		}
	}
	if s.joined && len(means) > 1 {
		c.StrokeLines(s.line, means)
	}
	for _, mean := range means {
		c.DrawGlyphNoClip(s.glyph, mean)
	}
}
