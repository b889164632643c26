package regimes

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// TestOLSRAgainstNS3 runs the files on which ns-3 3.37 gave these figures. It logs the table in docs/regimes.md.
func TestOLSRAgainstNS3(t *testing.T) {
	dir, _ := testkit.NS2Comparison(t)
	for _, theirs := range []struct {
		name                   string
		delivery, routingBytes float64
	}{{"p0-a", 70.9, 6_096_312}, {"p120-a", 70.8, 5_164_392}, {"p900-a", 99.4, 4_462_748}} {
		if theirs.name != "p0-a" && !testkit.Long() {
			continue
		}
		t.Run(theirs.name, func(t *testing.T) {
			t.Parallel()
			file := filepath.Join(dir, theirs.name+".toml")
			published, ours := runComparison(t, file, "olsr", "published"), runComparison(t, file, "olsr", "default")
			t.Logf("published %.1f%% with %d bytes in %d transmissions; default %.1f%% with %d in %d",
				delivery(published), published.RoutingBytes, published.RoutingTransmissions, delivery(ours), ours.RoutingBytes, ours.RoutingTransmissions)
			if math.Abs(delivery(published)-theirs.delivery) > 10 || math.Abs(float64(published.RoutingBytes)/theirs.routingBytes-1) > 0.3 {
				t.Errorf("want the published profile within 10 points of %.1f%%, and within 30%% of %.0f bytes", theirs.delivery, theirs.routingBytes)
			}
			if delivery(ours) < 90 {
				t.Error("want the defaults to deliver 90%")
			}
		})
	}
}
