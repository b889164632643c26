// Package lab runs a scenario live: a namespace, TAP radios and a daemon for
// each node, around the same world that the simulator drives.
//
// One goroutine, the loop, moves frames. It holds Lab.mu whenever it is not
// waiting, so everything else reaches the world through Lab.with, and must not
// block inside it.
package lab
