//go:build linux

package e2e

import (
	"debug/buildinfo"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

func runsGrid24(t *testing.T, binary string) {
	name := fmt.Sprintf("e2e-%d-%d", os.Getpid(), labs.Add(1))
	defer run(t, binary, "down", "--lab", name)
	run(t, binary, "up", "grid24.toml", "--lab", name).ok()
	run(t, binary, "exec", "--lab", name, "n1", "--", "ping", "-c", "1", "-w", "30", "n24").ok()
}

// buildPackages returns the folder with the archives and packages for the targets.
func buildPackages(t *testing.T, targets ...string) string {
	dist := t.TempDir()
	// Compiling for another system takes longer than run waits.
	script := exec.CommandContext(t.Context(), filepath.Join(testkit.Root(), "scripts/dist"), append([]string{testkit.Binary(t), dist}, targets...)...)
	if output, err := script.CombinedOutput(); err != nil {
		t.Fatalf("scripts/dist: %v\n%s", err, output)
	}
	return dist
}

// carriesItsLicences holds the licences under a prefix to the modules that the linker noted in its program.
func carriesItsLicences(t *testing.T, prefix, program string) *buildinfo.BuildInfo {
	t.Helper()
	build := must(buildinfo.ReadFile(filepath.Join(prefix, "bin", program)))
	licences := readFile(prefix, "share/doc/meshlab-emu/third-party-licences.txt")
	wanted := []string{"Go " + build.GoVersion + ": LICENSE"}
	for _, module := range build.Deps {
		wanted = append(wanted, module.Path+" "+module.Version+": ")
	}
	for _, heading := range wanted {
		if !strings.Contains(licences, "======== "+heading) {
			t.Errorf("%s has no licence under %q", prefix, heading)
		}
	}
	if len(build.Deps) == 0 || !strings.Contains(licences, "Apache License") {
		t.Errorf("%s has %d modules, and %d bytes of licences without netlink's", prefix, len(build.Deps), len(licences))
	}
	return build
}

func TestPackageAndArchiveRunOutsideTheCheckout(t *testing.T) {
	live(t)
	dist, root := buildPackages(t, "linux/"+runtime.GOARCH), t.TempDir()
	deb := must(filepath.Glob(dist + "/*.deb"))[0]
	run(t, "dpkg-deb", "--field", deb).ok("^Package: meshlab-emu$", "^Conflicts: meshlab$")
	run(t, "dpkg-deb", "--extract", deb, root).ok()
	run(t, "tar", "-tf", must(filepath.Glob(dist + "/*.tar.gz"))[0]).
		ok("/bin/meshlab$", "man1/meshlab.1.gz$", "scenario.schema.json$", "docs/tutorial.md$", "/LICENSE$", "/third-party-licences.txt$")
	run(t, "cat", root+"/etc/apparmor.d/meshlab").ok("^profile meshlab /usr/.*bin/meshlab ", "^ +userns,$")
	carriesItsLicences(t, root+"/usr", "meshlab")

	binary := root + "/usr/bin/meshlab"
	file := must(elf.Open(binary))
	defer file.Close()
	if file.Section(".interp") != nil {
		t.Error("the binary is not static")
	}
	runsGrid24(t, binary)
	run(t, "bash", "-c", `PATH=$0/usr/bin:$PATH; . $0/usr/share/bash-completion/completions/meshlab
		COMP_WORDS=(meshlab pinga) COMP_CWORD=1; _meshlab; echo "${COMPREPLY[@]}"`, root).ok("^pingall$")

	// Listing finds any missing package or embedded file, and spares compiling all of meshlab again.
	work := t.TempDir()
	inFolder(t, work, binary+" new mine; cd mine; go list -deps -test -f '{{.Dir}}' ./...").ok("^" + root + "/usr/share/meshlab-emu/source/cmd$")
	if testkit.Long() {
		inFolder(t, work, "cd mine; go build; ./mine sim scenario.toml").ok("passed")
		run(t, "lintian", "--fail-on", "error,warning", deb).ok()
	}
}

func TestArchivesForMacOSAndWindows(t *testing.T) {
	if !testkit.Long() {
		t.Skip("compiles everything twice more; `make test-long` runs it")
	}
	dist := buildPackages(t, "darwin/arm64", "windows/amd64")
	inFolder(t, dist, "sha256sum -c SHA256SUMS; tar -xf *-macos-arm64.tar.gz; unzip -q *-windows-amd64.zip").ok("tar.gz: OK$", "zip: OK$")
	for system, archive := range map[string]struct{ folder, program string }{"darwin": {"*-macos-arm64", "meshlab"}, "windows": {"*-windows-amd64", "meshlab.exe"}} {
		prefix := must(filepath.Glob(filepath.Join(dist, archive.folder)))[0]
		if build := carriesItsLicences(t, prefix, archive.program); !strings.Contains(build.String(), "GOOS="+system) {
			t.Errorf("%s has a program for another system:\n%s", prefix, build)
		}
		if !strings.Contains(readFile(prefix, "bin/"+archive.program), "labs need Linux, and this is "+system) {
			t.Errorf("the program for %s cannot say that labs need Linux", system)
		}
	}
}

// A clone has only what was committed, and shares no compiled package with this checkout.
func TestGoInstallFromAClone(t *testing.T) {
	if live(t); !testkit.Long() {
		t.Skip("compiles everything again; `make test-long` runs it")
	}
	dir := t.TempDir()
	run(t, "git", "-c", "safe.directory=*", "clone", "-q", "file://"+testkit.Root(), dir+"/clone").ok()
	run(t, "env", "GOBIN="+dir, "go", "install", "-C", dir+"/clone", "./cmd/meshlab").ok()
	runsGrid24(t, dir+"/meshlab")
}
