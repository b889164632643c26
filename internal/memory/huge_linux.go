package memory

import (
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

const (
	// tableBytes is about what a router knows of one other node, garbage included.
	tableBytes = 256
	// Below leastHuge the processor keeps track of ordinary pages well enough, and they waste less.
	leastHuge = 32 << 20
)

var askedForHuge sync.Once

// ExpectRouters says that the process is about to run so many routers. If their tables will be large,
// it asks for huge pages, which spare a large run a sixth of its time. Go never asks by itself, so
// this marks a piece of the heap that it leaves untouched and gives back for the tables to grow into.
func ExpectRouters(routers int) {
	bytes := min(tableBytes*float64(routers)*float64(routers), budget()/4)
	if bytes < leastHuge {
		return
	}
	askedForHuge.Do(func() {
		_ = unix.Madvise(make([]byte, int(bytes)), unix.MADV_HUGEPAGE) // A kernel without them is only slower.
		debug.FreeOSMemory()
	})
}
