package remote

import (
	"crypto/tls"
	"encoding/json"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/meshlab-emu/meshlab/internal/version"
)

const (
	// Patience bounds a handshake.
	Patience = 10 * time.Second
	// A stranger's messages are short, and a guest's.
	strangersLimit, guestsLimit, partsLimit = 4 << 10, 1 << 20, 1 << 30
)

// Hello is the first message, from the other machine.
type Hello struct {
	Version string
	// Node and Secret are those of the ticket.
	Node   string
	Secret []byte
	// Session is the same when a guest comes back after a dropped connection.
	Session string
	// Host is a part's name in its cluster, and Rank its number from zero.
	Host string
	Rank int
	// Call is the number of the stream that a part was asked to dial, or zero.
	Call uint32
	// IsCaller says that a part has dialled for a program in one of its nodes, which calls the lab.
	IsCaller bool
}

// Welcome is the lab's answer. It has a Refusal, or else what a guest or a part needs.
type Welcome struct {
	Refusal string `json:",omitempty"`
	Lab     string
	Guest   *GuestNode `json:",omitempty"`
	Part    *Share     `json:",omitempty"`
}

// A GuestNode is all that a guest learns of the scenario.
type GuestNode struct {
	Index   int
	Address netip.Prefix
	IPv6    bool
	Radios  int
	// Routed is false if the scenario has no protocol, so that the radios get the address.
	Routed bool
	// Wired lists the networks behind the lab's gateways.
	Wired []netip.Prefix
	// HasFlows says that some of the scenario's traffic starts or ends here.
	HasFlows bool
	// Peers has, for each radio of a node that is not Routed, those whose hardware addresses it knows without asking.
	Peers [][]Peer `json:",omitempty"`
}

// A Peer is one radio of another node.
type Peer struct {
	Address netip.Addr
	Radio   int
}

// A Share is a part's: the nodes that it holds, and the scenario as a parcel.
type Share struct {
	Nodes    []int
	Scenario []byte
}

// Ready ends the handshake, from the other machine. With an Error, it gives up.
type Ready struct {
	Error string `json:",omitempty"`
	// Code is the error's exit code.
	Code int `json:",omitempty"`
	// CongestionControl is what TCP uses in a part's nodes.
	CongestionControl string `json:",omitempty"`
	// LacksFolder says that a part's machine has not got the scenario's folder.
	LacksFolder bool `json:",omitempty"`
}

// source names what this meshlab was built from. It leaves out the hash of the
// program, since a guest may have another kind of processor.
func source() string {
	return regexp.MustCompile(`(dirty|own|unknown)\.\w+$`).ReplaceAllString(version.String(), "$1")
}

// Printable makes another machine's text safe for a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) || r == '\n' {
			return r
		}
		return '?'
	}, text)
}

// A Stream carries messages as JSON, and blocks. One goroutine may receive while others send.
type Stream struct {
	*tls.Conn
	socket  *socket
	limit   uint32
	sending sync.Mutex
}

// Send sends one message.
func (s *Stream) Send(message any) error {
	text, err := json.Marshal(message)
	if err != nil {
		return err
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	_, err = s.Write(append(order.AppendUint32(nil, uint32(len(text))), text...))
	return err
}

// Receive reads one message, and nothing beyond it.
func (s *Stream) Receive(message any) error { return receive(s.Conn, s.limit, message) }

func receive(from io.Reader, limit uint32, message any) error {
	var length [4]byte
	if _, err := io.ReadFull(from, length[:]); err != nil {
		return err
	}
	if order.Uint32(length[:]) > limit {
		return ErrMalformed
	}
	text := make([]byte, order.Uint32(length[:]))
	if _, err := io.ReadFull(from, text); err != nil {
		return err
	}
	if json.Unmarshal(text, message) != nil {
		return ErrMalformed
	}
	return nil
}

// Close does not wait for the other end, as TLS would.
func (s *Stream) Close() error { return s.socket.Close() }

// Peer returns the other machine's address.
func (s *Stream) Peer() netip.Addr { return peerOf(s.socket.Conn) }

func peerOf(conn net.Conn) netip.Addr {
	address, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	return address.Addr().Unmap()
}

// A socket lies under TLS. Once its stream is a Link, TLS reads and writes only memory.
type socket struct {
	net.Conn
	inMemory bool
	in, out  []byte
}

func (s *socket) Read(b []byte) (int, error) {
	if !s.inMemory {
		return s.Conn.Read(b)
	}
	if len(s.in) == 0 {
		return 0, errDrained
	}
	n := copy(b, s.in)
	s.in = s.in[n:]
	return n, nil
}

func (s *socket) Write(b []byte) (int, error) {
	if !s.inMemory {
		return s.Conn.Write(b)
	}
	s.out = append(s.out, b...)
	return len(b), nil
}

// errDrained is a timeout, after which TLS keeps the part of a record that it has.
var errDrained = os.ErrDeadlineExceeded
