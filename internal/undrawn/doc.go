// Package undrawn keeps a lab's daemons from initialising the packages that draw plots and progress
// bars. They parse thirteen fonts, which a lab would pay for in time and memory at every node.
//
// Go has no way to ask for this, so the package marks their initialisation as done. That relies on
// the runtime's records, and so is built only with the Go releases that it was tested with.
package undrawn
