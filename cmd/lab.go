package cmd

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/emu"
	"github.com/meshlab-emu/meshlab/internal/machine"
)

// labFlags are the flags of every command that works on a running lab, then its own.
func labFlags(own ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "lab", Usage: "work on the lab called `NAME`, if several are up", EnvVars: []string{"MESHLAB_LAB"}},
	}, own...)
}

func attach(c *cli.Context) (*emu.Lab, error) {
	if err := machine.NeedLinux(); err != nil {
		return nil, err
	}
	return emu.Attach(c.String("lab"))
}

// onLab is withArgs for a command that also needs a running lab.
func onLab(action func(c *cli.Context, lab *emu.Lab, words []string) error) cli.ActionFunc {
	return withArgs(func(c *cli.Context, words []string) error {
		lab, err := attach(c)
		if err != nil {
			return err
		}
		return action(c, lab, words)
	})
}

// surviveClosedOutput keeps output that is piped into `head` from killing the process. The
// signal is caught and not ignored, since the programs that it starts would inherit the ignoring.
func surviveClosedOutput() { signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) }

// labOptions makes this binary the daemon of the labs that it starts.
func labOptions(c *cli.Context) (emu.Options, error) {
	surviveClosedOutput()
	self, err := os.Executable()
	return emu.Options{Name: c.String("lab"), Executable: self}, err
}

// whileUp returns a context that ends on Ctrl-C, or when the lab is taken down.
func whileUp(c *cli.Context, lab *emu.Lab) (context.Context, context.CancelFunc) {
	ctx, stop := interruptible(c)
	go func() {
		defer stop()
		for ticker := time.NewTicker(250 * time.Millisecond); ctx.Err() == nil; <-ticker.C {
			if _, err := lab.Nodes(); err != nil {
				return
			}
		}
	}()
	return ctx, stop
}
