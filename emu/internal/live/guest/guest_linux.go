package guest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/relay"
	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

const (
	// patience is how long the lab may be silent before the connection counts as dropped.
	patience = 5 * time.Second
	// redialPause is the wait between tries to come back.
	redialPause = 250 * time.Millisecond
	// goneAfter is how long nothing must listen at the lab's address for the lab to count as dead.
	goneAfter = 30 * time.Second
)

// Options say how to join.
type Options struct {
	// Executable is the meshlab binary, for the daemon.
	Executable string
	// Output takes a line for each change, and Log what the daemon prints.
	Output, Log io.Writer
}

type guest struct {
	Options
	ticket remote.Ticket
	hello  remote.Hello
	relay  *relay.Relay
	daemon *daemon
}

// Join returns when ctx ends, the lab goes down, or there is no way back to it. By then it has undone all that it did.
func Join(ctx context.Context, ticket remote.Ticket, options Options) error {
	g := &guest{Options: options, ticket: ticket, hello: remote.Hello{Session: rand.Text()}}
	stream, welcome, err := g.ticket.Dial(ctx, remote.Connect, g.hello)
	if err != nil && ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	defer stream.Close()
	radios, err := makeInterfaces(welcome.Guest, stream.Peer())
	if err != nil {
		return err
	}
	defer radios.close()
	if g.relay, err = relay.New([]relay.Node{radios.Node}); err != nil {
		return err
	}
	defer g.relay.Close()
	ctx, fail := context.WithCancelCause(ctx)
	g.daemon = newDaemon(g, *welcome.Guest, remote.Printable(welcome.Lab))
	var failure error
	done := make(chan struct{})
	go func() {
		defer close(done)
		failure = g.daemon.obey(ctx)
		fail(failure)
	}()
	err = g.stay(ctx, stream)
	fail(nil)
	<-done
	return errors.Join(err, failure)
}

// stay serves one connection after another.
func (g *guest) stay(ctx context.Context, stream *remote.Stream) error {
	for {
		err := g.serve(ctx, stream)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, relay.ErrBye):
			g.say("The lab is down.")
			return nil
		case errors.Is(err, remote.ErrMalformed):
			return fmt.Errorf("the lab was left, as %w", err)
		case errors.Is(err, io.EOF):
			err = errors.New("the other end closed it")
		}
		g.say("The connection dropped (%v); trying again.", err)
		if stream, err = g.redial(ctx); stream == nil {
			return err
		}
	}
}

func (g *guest) serve(ctx context.Context, stream *remote.Stream) error {
	defer stream.Close()
	if err := stream.Send(remote.Ready{}); err != nil {
		return err
	}
	link, err := stream.Link()
	if err != nil {
		return err
	}
	err = g.relay.Run(ctx, link, relay.Options{Patience: patience, Other: func(r *remote.Record) error {
		if r.Kind != remote.Power {
			return remote.ErrMalformed
		}
		g.daemon.order(order{life: r.Number, flags: strings.FieldsFunc(string(r.Bytes), func(c rune) bool { return c == '\n' })})
		return nil
	}})
	// A daemon that failed is no way to leave, and the lab should know.
	if ctx.Err() != nil && !errors.Is(context.Cause(ctx), errDaemon) {
		link.Leave()
	} else {
		link.Close()
	}
	return err
}

// redial returns no stream and no error if ctx ends.
func (g *guest) redial(ctx context.Context) (*remote.Stream, error) {
	for lastHope := time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil, nil
		case <-time.After(redialPause):
		}
		stream, _, err := g.ticket.Dial(ctx, remote.Connect, g.hello)
		if !errors.Is(err, remote.ErrNoLab) {
			lastHope = time.Now()
		}
		if _, refused := errors.AsType[remote.Refusal](err); err == nil || refused || time.Since(lastHope) > goneAfter {
			return stream, err
		}
	}
}

func (g *guest) say(format string, args ...any) { fmt.Fprintf(g.Output, format+"\n", args...) }
