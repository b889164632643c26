package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"
	"time"
)

// A Refusal is a failure that trying again will not mend.
type Refusal struct{ error }

// PartPatience is how long a part may be silent before it counts as lost, which is for good.
const PartPatience = 30 * time.Second

// keepAlive finds that the other machine is gone. It must outlast PartPatience, since a process in a part ends with its stream.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 3 * time.Second, Count: 15}

// A Connector opens a TCP connection to HOST:PORT.
type Connector func(ctx context.Context, address string) (net.Conn, error)

// Connect is the Connector of a process that is in its machine's network.
func Connect(ctx context.Context, address string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

// Dial reaches the ticket's lab, and returns its welcome. It fills in what the
// ticket gives of hello, and puts the address that worked first in the ticket.
// The stream has no deadline.
func (t *Ticket) Dial(ctx context.Context, connect Connector, hello Hello) (*Stream, Welcome, error) {
	s, err := t.find(ctx, connect)
	if err != nil {
		return nil, Welcome{}, err
	}
	defer context.AfterFunc(ctx, func() { s.Close() })()
	if s.limit = guestsLimit; t.Node == "" {
		s.limit = partsLimit
	}
	var welcome Welcome
	hello.Version, hello.Node, hello.Secret = source(), t.Node, t.Secret
	_ = s.SetDeadline(time.Now().Add(Patience))
	if err = s.Send(hello); err == nil {
		err = s.Receive(&welcome)
	}
	_ = s.SetDeadline(time.Time{})
	switch {
	case err != nil:
		err = fmt.Errorf("the lab at %s did not answer: %w", t.Addresses[0], err)
	case welcome.Refusal != "":
		err = Refusal{fmt.Errorf("the lab refuses: %s", Printable(welcome.Refusal))}
	default:
		return s, welcome, nil
	}
	s.Close()
	return nil, Welcome{}, err
}

// headStart is how long an address may take before the next is tried beside it.
const headStart = 300 * time.Millisecond

// find returns a stream to the first address that has the lab's key.
func (t *Ticket) find(ctx context.Context, connect Connector) (*Stream, error) {
	type attempt struct {
		index  int
		stream *Stream
		err    error
	}
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	attempts, found := make(chan attempt), make(chan struct{})
	defer close(found)
	var failures []error
	for next := 0; len(failures) < len(t.Addresses); {
		if next < len(t.Addresses) {
			go func(index int, address string) {
				s, err := t.open(ctx, connect, address)
				select {
				case attempts <- attempt{index, s, err}:
				case <-found:
					if err == nil {
						s.Close()
					}
				}
			}(next, t.Addresses[next])
			next++
		}
		select {
		case <-time.After(headStart):
		case a := <-attempts:
			if failures = append(failures, a.err); a.err == nil {
				t.Addresses = append([]string{}, t.Addresses...) // A copy of the ticket may share them.
				t.Addresses[0], t.Addresses[a.index] = t.Addresses[a.index], t.Addresses[0]
				return a.stream, nil
			}
		}
	}
	return nil, t.explain(failures)
}

var errOtherKey = errors.New("another key")

func (t *Ticket) open(ctx context.Context, connect Connector, address string) (*Stream, error) {
	conn, err := connect(ctx, address)
	if err != nil {
		return nil, err
	}
	s := newStream(conn, tls.Client, &tls.Config{
		MinVersion: tls.VersionTLS13, DynamicRecordSizingDisabled: true,
		// The ticket vouches for the lab's key, in place of an authority. TLS still checks that the lab has it.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if !t.LabKey.Equal(state.PeerCertificates[0].PublicKey) {
				return errOtherKey
			}
			return nil
		},
	})
	if err := s.HandshakeContext(ctx); err != nil {
		conn.Close()
		return nil, fmt.Errorf("TLS with %s: %w", address, err)
	}
	return s, nil
}

func newStream(conn net.Conn, side func(net.Conn, *tls.Config) *tls.Conn, config *tls.Config) *Stream {
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetKeepAliveConfig(keepAlive) // Without it, a loss is only found later.
	}
	s := &Stream{socket: &socket{Conn: conn}, limit: strangersLimit}
	s.Conn = side(s.socket, config)
	return s
}

// ErrNoLab says that the lab's machine answers, but nothing listens there.
var ErrNoLab = errors.New("nothing listens")

func (t *Ticket) explain(failures []error) error {
	const stale = "a ticket is good only while its lab lives, so get a new one with `meshlab invite`"
	all, where := errors.Join(failures...), Printable(strings.Join(t.Addresses, " or "))
	switch {
	case errors.Is(all, errOtherKey):
		return Refusal{fmt.Errorf("the lab at %s has another key than the ticket, so it is another lab; %s", where, stale)}
	case errors.Is(all, syscall.ECONNREFUSED) && t.Node == "": // A part's user has seen no ticket.
		return fmt.Errorf("%w at %s, as seen from this machine; give --listen an address that the cluster's machines can reach, and check the firewalls", ErrNoLab, where)
	case errors.Is(all, syscall.ECONNREFUSED):
		return fmt.Errorf("%w at %s, so the lab is down or a firewall rejects this machine; %s", ErrNoLab, where, stale)
	}
	return fmt.Errorf("cannot reach the lab at %s (%s); check the network and its firewalls", where, Printable(failures[0].Error()))
}
