package remote

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// A Key is a lab's own. It is made for each lab, and never stored.
type Key [ed25519.SeedSize]byte

// NewKey returns a random key.
func NewKey() (k Key) {
	_, _ = rand.Read(k[:]) // It cannot fail.
	return k
}

func (k Key) private() ed25519.PrivateKey { return ed25519.NewKeyFromSeed(k[:]) }

func (k Key) secret(node string) []byte {
	mac := hmac.New(sha256.New, k[:])
	mac.Write([]byte("ticket for " + node))
	return mac.Sum(nil)[:secretSize]
}

// Ticket returns the ticket for a node, or for the lab's parts if the name is empty.
func (k Key) Ticket(node string, addresses []string) Ticket {
	return Ticket{Node: node, Addresses: addresses, LabKey: k.private().Public().(ed25519.PublicKey), Secret: k.secret(node)}
}

// A Ticket says where a lab is and how to know it, and proves the right to be one of its nodes.
type Ticket struct {
	// Node is empty in the ticket of a lab's parts.
	Node string
	// Addresses are the lab's, each as HOST:PORT.
	Addresses []string
	LabKey    ed25519.PublicKey
	Secret    []byte
}

const (
	ticketPrefix = "meshlab1_"
	secretSize   = 16
	// A ticket's bytes are its length, the key, the secret, the words and a checksum.
	lengthSize, checksumSize = 2, 4
	fixedSize                = lengthSize + ed25519.PublicKeySize + secretSize + checksumSize
	// MaxTicket is far more than any ticket's length.
	MaxTicket = 16 << 10
)

var ticketEncoding = base64.RawURLEncoding.Strict()

// String returns the ticket as one word.
func (t Ticket) String() string {
	words := strings.Join(append([]string{t.Node}, t.Addresses...), " ")
	b := slices.Concat(order.AppendUint16(nil, uint16(fixedSize+len(words))), t.LabKey, t.Secret, []byte(words))
	return ticketPrefix + ticketEncoding.EncodeToString(order.AppendUint32(b, crc32.ChecksumIEEE(b)))
}

// ParseTicket allows for the line breaks and byte order mark that mail or an editor may add. Its errors never quote the text.
func ParseTicket(text string) (Ticket, error) {
	const again = "copy all that `meshlab invite NODE` prints"
	text = strings.Join(strings.Fields(strings.TrimPrefix(text, "\ufeff")), "")
	body, isTicket := strings.CutPrefix(text, ticketPrefix)
	switch {
	case text == "":
		return Ticket{}, problem.Inputf("there is no ticket, as the input is empty; %s", again)
	case !isTicket && !strings.HasPrefix(ticketPrefix, text):
		return Ticket{}, problem.Inputf("this is not a ticket, which would begin with %s; %s", ticketPrefix, again)
	case !isTicket || isCut(body):
		return Ticket{}, problem.Inputf("the ticket is cut short; %s", again)
	}
	b, err := ticketEncoding.DecodeString(body)
	end := len(b) - checksumSize
	if err != nil || len(b) < fixedSize || order.Uint32(b[end:]) != crc32.ChecksumIEEE(b[:end]) || !bytes.Contains(b[fixedSize-checksumSize:end], []byte(" ")) {
		return Ticket{}, problem.Inputf("the ticket is damaged, as its checksum is wrong; %s", again)
	}
	key, secret := b[lengthSize:][:ed25519.PublicKeySize], b[lengthSize+ed25519.PublicKeySize:][:secretSize]
	words := strings.Split(string(b[fixedSize-checksumSize:end]), " ")
	return Ticket{Node: words[0], Addresses: words[1:], LabKey: key, Secret: secret}, nil
}

// isCut goes by the length that a ticket's first characters give.
func isCut(body string) bool {
	const digits = 4
	if len(body) < digits {
		return true
	}
	head, err := ticketEncoding.DecodeString(body[:digits])
	return err == nil && len(body) < ticketEncoding.EncodedLen(int(order.Uint16(head)))
}

var order = binary.BigEndian
