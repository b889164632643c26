//go:build !go1.27

package undrawn

import (
	"os"
	"slices"
	_ "unsafe" // for go:linkname
)

// An initTask is the head of the runtime's record of a package.
type initTask struct{ state, _ uint32 }

const initialised = 2

//go:linkname plot gonum.org/v1/plot..inittask
var plot initTask

//go:linkname latexFonts codeberg.org/go-latex/latex/font/ttf..inittask
var latexFonts initTask

//go:linkname progressBar github.com/schollz/progressbar/v3..inittask
var progressBar initTask

//go:linkname colours github.com/mitchellh/colorstring..inittask
var colours initTask

// init runs before theirs, since it needs fewer packages and Go takes those that are ready in order of name.
func init() {
	if len(os.Args) > 1 && os.Args[1] == "node" && slices.Contains(os.Args, "--control-fd") {
		for _, task := range []*initTask{&plot, &latexFonts, &progressBar, &colours} {
			task.state = initialised
		}
	}
}
