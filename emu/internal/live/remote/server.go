package remote

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/meshlab-emu/meshlab/internal/allowance"
)

const (
	// maxHandshakes is how many connections may be open that have shown no ticket yet.
	maxHandshakes = 64
	// A handshake takes the processor about a millisecond, so all but those of parts are rationed.
	handshakeInterval, handshakeBurst = 20 * time.Millisecond, 100
	// maxAddresses keeps a ticket short on a machine with many interfaces.
	maxAddresses = 8
)

// A Server lets in the machines that show a ticket made with its key.
type Server struct {
	key    Key
	config *tls.Config
	admit  func(*Stream, Hello)
	began  time.Time

	mu sync.Mutex
	// strangers have not finished their handshakes. The oldest is first.
	strangers []net.Conn
	ration    allowance.Allowance
	resting   bool
}

// NewServer returns a server that calls admit for each good ticket, on a goroutine
// of the stream's own. The stream is then admit's to answer and to close. It has a deadline.
func NewServer(key Key, admit func(*Stream, Hello)) (*Server, error) {
	private := key.private()
	template := &x509.Certificate{NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	return &Server{
		key: key, admit: admit, began: time.Now(), ration: allowance.Allowance{Interval: handshakeInterval, Burst: handshakeBurst},
		config: &tls.Config{
			MinVersion: tls.VersionTLS13, SessionTicketsDisabled: true, DynamicRecordSizingDisabled: true,
			Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		},
	}, err
}

// Serve closes the listener when ctx ends, and returns once every call of admit has.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	var greetings sync.WaitGroup
	defer greetings.Wait()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for {
		switch conn, err := listener.Accept(); {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			time.Sleep(handshakeInterval) // There are no descriptors until a connection ends.
		default:
			rest := s.addStranger(conn)
			greetings.Go(func() { s.greet(ctx, conn) })
			time.Sleep(rest)
		}
	}
}

// addStranger makes room by closing the oldest connection of the address that has
// the most. Refusing the newest would let a few silent ones keep every guest out.
func (s *Server) addStranger(conn net.Conn) (rest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.strangers = append(s.strangers, conn); len(s.strangers) > maxHandshakes {
		counts, most := map[netip.Addr]int{}, 0
		for _, stranger := range s.strangers {
			counts[peerOf(stranger)]++
			most = max(most, counts[peerOf(stranger)])
		}
		i := slices.IndexFunc(s.strangers, func(c net.Conn) bool { return counts[peerOf(c)] == most })
		s.strangers[i].Close()
		s.strangers = slices.Delete(s.strangers, i, i+1)
	}
	if s.resting {
		s.resting, rest = false, handshakeInterval
	}
	return rest
}

func (s *Server) removeStranger(conn net.Conn, rationed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.strangers = slices.DeleteFunc(s.strangers, func(c net.Conn) bool { return c == conn })
	s.resting = s.resting || rationed && !s.ration.Take(time.Since(s.began))
}

func (s *Server) greet(ctx context.Context, conn net.Conn) {
	stream := newStream(conn, tls.Server, s.config)
	_ = stream.SetDeadline(time.Now().Add(Patience))
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	hello, err := s.check(stream)
	s.removeStranger(conn, err != nil || hello.Node != "")
	if stop(); err != nil {
		conn.Close()
		return
	}
	if hello.Node == "" {
		stream.limit = partsLimit
	}
	s.admit(stream, hello)
}

// check tells nothing of the lab, not even its version, to one who has no ticket.
func (s *Server) check(stream *Stream) (hello Hello, err error) {
	if err := stream.Receive(&hello); err != nil {
		return hello, err
	}
	switch {
	case !hmac.Equal(hello.Secret, s.key.secret(hello.Node)):
		err = errors.New("this ticket is not one that it gave out; get one with `meshlab invite NODE`")
	case hello.Version != source():
		err = fmt.Errorf("it runs meshlab %s, and this machine %s; install the same version on both", source(), hello.Version)
	default:
		return hello, nil
	}
	_ = stream.Send(Welcome{Refusal: err.Error()}) // One who has left needs no answer.
	return hello, err
}

// Addresses lists where other machines may find a listener. For one on every interface, that is at each of this machine's addresses.
func Addresses(listener net.Addr) []string {
	own := listener.(*net.TCPAddr)
	if !own.IP.IsUnspecified() {
		return []string{own.String()}
	}
	var four, six []string
	all, _ := net.InterfaceAddrs() // Then only loopback is left.
	for _, address := range all {
		network, ok := address.(*net.IPNet)
		if !ok || !network.IP.IsGlobalUnicast() {
			continue
		}
		if text := net.JoinHostPort(network.IP.String(), strconv.Itoa(own.Port)); network.IP.To4() != nil {
			four = append(four, text)
		} else {
			six = append(six, text)
		}
	}
	if found := append(four, six...); len(found) > 0 {
		return found[:min(len(found), maxAddresses)]
	}
	return []string{net.JoinHostPort("127.0.0.1", strconv.Itoa(own.Port))}
}
