// Package problem sorts errors by whose fault they are, which decides the exit code.
package problem

import (
	"errors"
	"fmt"
)

// The exit codes of the command line. The manual prints their comments.
const (
	CodeFailed  = 1 // A check or the run failed.
	CodeInput   = 2 // The command line or a file is wrong.
	CodeMachine = 3 // This machine cannot do it: it is not Linux, forbids namespaces, has no TUN device, or sets a limit too low.
	CodeBehind  = 4 // The machine fell behind, so the result is not to be believed. This outranks a failed check.
)

var (
	// ErrFailed says that a check failed.
	ErrFailed = errors.New("a check failed")
	// ErrBehind says that a result is not to be believed.
	ErrBehind = WithCode(CodeBehind, errors.New("the machine fell behind, so the result is not to be believed"))
)

type coded struct {
	code int
	error
}

func (c coded) Unwrap() error { return c.error }

// WithCode gives err an exit code, unless it is nil.
func WithCode(code int, err error) error {
	if err == nil {
		return nil
	}
	return coded{code, err}
}

// Input marks err as the fault of what the user typed or saved.
func Input(err error) error { return WithCode(CodeInput, err) }

// Inputf is Input with formatting.
func Inputf(format string, args ...any) error { return Input(fmt.Errorf(format, args...)) }

// Machinef reports something that this machine cannot do.
func Machinef(format string, args ...any) error {
	return WithCode(CodeMachine, fmt.Errorf(format, args...))
}

// Code returns the exit code for err.
func Code(err error) int {
	if err == nil {
		return 0
	}
	if c, ok := errors.AsType[coded](err); ok {
		return c.code
	}
	return CodeFailed
}
