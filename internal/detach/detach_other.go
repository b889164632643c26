//go:build !linux

// Package detach lets a command return while its work goes on. Only labs need
// that, so elsewhere than on Linux a command stays in one process.
package detach

import (
	"context"
	"errors"
)

// IsParent is false: there is no need to call Spawn.
func IsParent() bool { return false }

// Spawn needs Linux.
func Spawn(context.Context) (int, error) { return 0, errors.ErrUnsupported }

// Release has nothing to give up.
func Release() error { return nil }
