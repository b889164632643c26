package emu

import (
	"context"
	"io"
	"net"
	"strconv"
	"sync"
)

// Forward joins each connection of listener to a TCP port inside a node, until
// ctx ends. It closes the listener. The way in does not cross the radio. A
// connection that the node refuses is reported to refused.
func (l *Lab) Forward(ctx context.Context, listener net.Listener, node string, port uint16, refused func(error)) error {
	defer listener.Close()
	if _, err := l.nearby(node); err != nil {
		return err
	}
	var joined sync.WaitGroup
	defer joined.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { listener.Close() })
	for {
		outer, err := listener.Accept()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
		joined.Go(func() {
			defer outer.Close()
			if inner, err := l.reachServer(ctx, node, "tcp", port, func(net.Conn) error { return nil }); err != nil {
				refused(err)
			} else {
				join(ctx, outer, inner)
			}
		})
	}
}

// reachServer returns the first socket inside a node that connects to a port there, and passes try.
func (l *Lab) reachServer(ctx context.Context, node, network string, port uint16, try func(net.Conn) error) (inner net.Conn, err error) {
	// A server may listen on loopback alone, or on the node's address alone.
	for _, host := range []string{"127.0.0.1", node} {
		if inner, err = l.Dial(ctx, node, network, net.JoinHostPort(host, strconv.Itoa(int(port)))); err != nil {
			continue
		}
		if err = try(inner); err == nil {
			return inner, nil
		}
		inner.Close()
	}
	return nil, err
}

func join(ctx context.Context, outer, inner net.Conn) {
	defer inner.Close()
	defer context.AfterFunc(ctx, func() {
		outer.Close()
		inner.Close()
	})()
	var directions sync.WaitGroup
	for _, ends := range [][2]net.Conn{{outer, inner}, {inner, outer}} {
		directions.Go(func() {
			_, _ = io.Copy(ends[0], ends[1]) // either side may hang up as it likes
			if half, ok := ends[0].(interface{ CloseWrite() error }); ok {
				_ = half.CloseWrite()
			}
		})
	}
	directions.Wait()
}
