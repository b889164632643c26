//go:build !linux

package node

import (
	"context"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// Run fails: the daemon needs Linux.
func Run(context.Context, Config) error {
	return problem.Machinef("the daemon needs Linux; `meshlab sim` runs the same protocols here")
}
