// Package pinger sends the pings of `pingall`, on whichever machine has the node.
package pinger

import (
	"context"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
)

const (
	interval     = time.Second
	protocolICMP = 1
)

// Open returns a socket in the calling thread's network namespace.
func Open(to netip.Addr) (*net.IPConn, error) {
	return net.DialIP("ip4:1", nil, &net.IPAddr{IP: to.AsSlice()})
}

// RoundTrip pings each second until there is an answer, and closes the socket. It returns zero if there was none within patience.
func RoundTrip(ctx context.Context, conn *net.IPConn, patience time.Duration) time.Duration {
	defer conn.Close()
	id, buffer := rand.IntN(1<<16), make([]byte, 1500)
	var sent []time.Time
	for deadline := time.Now().Add(patience); time.Now().Before(deadline) && ctx.Err() == nil; {
		request, _ := (&icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{ID: id, Seq: len(sent)}}).Marshal(nil)
		sent = append(sent, time.Now())
		_, _ = conn.Write(request) // an error is a ping that goes unanswered
		next := time.Now().Add(min(interval, time.Until(deadline)))
		for _ = conn.SetReadDeadline(next); time.Now().Before(next); {
			n, _, err := conn.ReadFrom(buffer)
			if err != nil {
				continue
			}
			if seq, ok := echoReply(buffer[:n], id); ok && seq < len(sent) {
				return time.Since(sent[seq])
			}
		}
	}
	return 0
}

func echoReply(packet []byte, id int) (seq int, ok bool) {
	message, err := icmp.ParseMessage(protocolICMP, packet)
	if err != nil || message.Type != ipv4.ICMPTypeEchoReply {
		return 0, false
	}
	echo, ok := message.Body.(*icmp.Echo)
	if !ok || echo.ID != id {
		return 0, false
	}
	return echo.Seq, true
}
