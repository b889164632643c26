//go:build !linux

package memory

import "math"

func systemLimit() float64 { return math.Inf(1) }

// ExpectRouters does nothing, since only Linux is asked for huge pages.
func ExpectRouters(int) {}
