// Package version names this build of meshlab.
package version

import (
	"runtime/debug"
	"strings"
)

// release is the version of a build that the module system knows nothing
// about. Packaging sets it through the linker.
var release = "0.1.0"

// String returns the version, without a leading v.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") &&
		!strings.HasPrefix(info.Main.Version, "v0.0.0-") {
		return info.Main.Version[1:]
	}
	return release
}
