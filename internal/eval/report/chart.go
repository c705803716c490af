package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart is a few named curves.
type chart struct {
	title                 string
	x, y                  axis
	names                 []string
	curves                []plotter.XYs
	steps                 bool // a value holds until the next
	legendTop, legendLeft bool
}

func (c *chart) add(name string, curve plotter.XYs) {
	c.names, c.curves = append(c.names, name), append(c.curves, curve)
}

// A picture is a drawn chart.
type picture struct {
	Title, Alt string
	Source     template.URL
}

// colours are Okabe and Ito's, which stay apart for the colour-blind.
var colours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {70, 70, 70, 255}}

func (c *chart) draw() (picture, error) {
	p := plot.New()
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	for i, curve := range c.curves {
		if len(curve) == 0 {
			p.Legend.Add(c.names[i] + ": off the scale, as one rate is always 0 or 100%")
			continue
		}
		line, dots, err := plotter.NewLinePoints(curve)
		if err != nil {
			return picture{}, err
		}
		line.Color, line.Width = colours[i%len(colours)], 1.5
		if c.steps {
			line.StepStyle = plotter.PostStep
		}
		p.Add(line)
		p.Legend.Add(c.names[i], line)
		if len(curve) == 1 {
			dots.Color = line.Color
			p.Add(dots)
		}
	}
	c.x.apply(&p.X)
	c.y.apply(&p.Y)
	p.Legend.Top, p.Legend.Left = c.legendTop, c.legendLeft
	p.Legend.Padding, p.Legend.YOffs = 3, 3
	for _, f := range []*font.Font{&p.Legend.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font} {
		f.Variant, f.Size = "Sans", 10
	}
	canvas := vgsvg.New(14*vg.Centimeter, 9.5*vg.Centimeter)
	p.Draw(draw.Crop(draw.New(canvas), 2, -6, 2, -4))
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return picture{}, err
	}
	// Readers without the font would otherwise get their browser's serif.
	markup := bytes.ReplaceAll(svg.Bytes(), []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif"))
	return picture{c.title, c.y.label + " against " + c.x.label, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(markup))}, nil
}

// An axis is linear and fits its data, unless its fields say otherwise.
type axis struct {
	label string
	log   bool
	fit   func(low, high float64) (from, to float64) // low is above high if there are no data
	text  func(float64) string                       // of a tick
}

func errorAxis(label string) axis {
	return axis{label, true, func(low, _ float64) (from, to float64) {
		return math.Pow(10, math.Floor(math.Log10(min(low, 0.01)))), 1
	}, percent}
}

func countAxis(label string) axis {
	return axis{label, true, func(_, high float64) (from, to float64) { return 1, max(high, 2) },
		func(v float64) string { return strconv.FormatFloat(v, 'f', 0, 64) }}
}

// hitAxis leaves room for the legend below curves that start high.
func hitAxis(label string) axis {
	return axis{label, false, func(low, _ float64) (from, to float64) { return max(0, min(low-(1-low)/4, 0.98)), 1 }, percent}
}

func shareAxis(label string) axis {
	return axis{label, false, func(_, high float64) (from, to float64) { return 0, high * 1.2 }, percent}
}

func (a axis) apply(to *plot.Axis) {
	to.Label.Text = a.label
	if a.fit == nil {
		return
	}
	to.Min, to.Max = a.fit(to.Min, to.Max)
	var ticker plot.Ticker = plot.DefaultTicks{}
	if a.log {
		to.Scale, ticker = plot.LogScale{}, plot.TickerFunc(decades)
	}
	to.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := ticker.Ticks(low, high)
		for i, tick := range ticks {
			if !tick.IsMinor() {
				ticks[i].Label = a.text(tick.Value)
			}
		}
		return ticks
	})
}

// decades marks the powers of ten. Unlike plot.LogTicks it stays within the
// axis, which would otherwise shrink to make room for the ticks beyond it.
func decades(low, high float64) (ticks []plot.Tick) {
	const slack = 1 + 1e-9
	for power := int(math.Floor(math.Log10(low))); math.Pow10(power) <= high*slack; power++ {
		for multiple := 1.0; multiple < 10; multiple++ {
			tick := plot.Tick{Value: multiple * math.Pow10(power)}
			if multiple == 1 {
				tick.Label = "major"
			}
			if low <= tick.Value*slack && tick.Value <= high*slack {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}
