package view

import (
	"slices"
	"testing"

	"github.com/meshlab-emu/meshlab/emu/emutest"
	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// BenchmarkCrowd measures the page's frame rate with 250 moving nodes, for 20 s after 10 s of warming up.
func BenchmarkCrowd(b *testing.B) {
	const crowd = "testdata/crowd250.toml"
	b.Run("player", func(b *testing.B) { reportFrameRate(b, start(b, Play, load(b, crowd))) })
	b.Run("lab", func(b *testing.B) {
		testkit.NeedRoot(b)
		b.Setenv("MESHLAB_BINARY", testkit.Binary(b))
		lab := emutest.Start(b, crowd)
		reportFrameRate(b, start(b, Lab, lab))
		b.Logf("%+v", must(lab.Status())(b).Fidelity)
	})
}

func reportFrameRate(b *testing.B, link string) {
	const warmUpMS, spanMS = 10_000, 20_000
	gaps := evaluate[[]float64](open(b, link), `(async () => {
		await new Promise((resume) => setTimeout(resume, %d));
		const times = [performance.now()];
		while (times.at(-1) - times[0] < %d) times.push(await new Promise(requestAnimationFrame));
		return times.slice(1).map((time, i) => time - times[i]);
	})()`, warmUpMS, spanMS)
	slices.Sort(gaps)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(gaps))*1000/spanMS, "frames/s")
	b.ReportMetric(gaps[len(gaps)*99/100], "p99-gap-ms")
}
