//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

func TestTutorialWorksAsTyped(t *testing.T) {
	onThrowawayHost(t, func() {
		dir, page := t.TempDir(), string(must(os.ReadFile(filepath.Join(testkit.Root(), "docs/tutorial.md"))))
		check(os.Symlink(testkit.Binary(t), dir+"/meshlab"))
		for _, block := range regexp.MustCompile("(?ms)^```(sh|toml)\n(.*?)^```").FindAllStringSubmatch(page, -1) {
			if block[1] == "toml" {
				check(os.WriteFile(dir+"/walk.toml", []byte(block[2]), 0o644))
				continue
			}
			for line := range strings.Lines(block[2]) {
				typed := prepare(t, "sh", "-c", strings.TrimPrefix(line, "sudo "))
				typed.Dir, typed.Env = dir, append(os.Environ(), "PATH="+dir+":"+os.Getenv("PATH"))
				typed.start().wait().exits(strings.Count(line, "# fails"))
				if strings.Contains(line, "iperf3 -s") {
					testkit.Eventually(t, time.Minute, "iperf3", func() bool { return strings.Contains(lab{t, "grid24"}.sh("n24", "ss -ltn").stdout, "5201") })
				}
			}
		}
	})
}
