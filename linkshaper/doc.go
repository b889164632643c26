// Package linkshaper is meshlab's radio: it decides who hears a frame, and when.
//
// A [Medium] is told that a radio offers a frame and that time has advanced, and it reports each
// transmission, reception and loss to a [Listener]. It never sees bytes: a frame is a handle and
// a size. It has no goroutines, clocks or global randomness, so the live lab and the simulator
// are thin loops around the same code, and one seed always gives one history.
//
// All times count from the start of the run, lengths are in metres, and nodes are numbered from 0.
package linkshaper
