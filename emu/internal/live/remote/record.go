package remote

import (
	"errors"
	"iter"
	"time"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
)

// Kind says which fields of a Record are in use.
type Kind uint8

// The kinds of record. Each At is on the other machine's clock.
const (
	// Deliver, from the lab, is a frame for any number of radios. See Link.Deliver.
	Deliver Kind = iota + 1
	// Originate, from the lab: Node sends the datagram Bytes to the address Number.
	Originate
	// Ping, from the lab, asks for a Pong, and for all that waits to be told.
	Ping
	// Power, from the lab to a guest: Number is a new life of its daemon, whose
	// flags are the lines of Bytes. Without Bytes, the node is off.
	Power
	// Call, from the lab to a part, asks it to dial the stream Number.
	Call

	// Daemon, either way, has a message of package nodelink in Bytes, for the life Number of Node's daemon.
	Daemon
	// Bye, either way, says that the link ends on purpose.
	Bye

	// Frame, to the lab: Node's Radio had sent Bytes by At.
	Frame
	// Arrived, to the lab: the datagram Bytes has reached Node.
	Arrived
	// Refused, to the lab: of the inputs that the next Handed counts, the one at Number
	// is a datagram that got the error Radio from its kernel.
	Refused
	// Handed, to the lab: by At, the next Number of frames and datagrams had been written to their nodes.
	Handed
	// Pong, to the lab, has At.
	Pong
	// Turned, to the lab, is a turn of Node's daemon. See Record.Turn.
	Turned
	// Waiting, to the lab: Node's daemon had work to do At.
	Waiting
	// Idle, to the lab: Node's daemon has none, and all that it sent before At has been passed on.
	Idle
	// Lost, to the lab: the machine has dropped Number frames of Node's.
	Lost
)

// Resume comes before the flags of a Power record if the daemon of an earlier connection may go on.
const Resume = "--resume"

// A Record is the unit of a Link.
type Record struct {
	Kind        Kind
	Node, Radio int
	Number      uint32
	At          time.Duration
	Bytes       []byte
}

const (
	headerSize   = 20
	listenerSize = 3
	turnSize     = 31
	// maxTime keeps sums of times from overflowing.
	maxTime = 100_000 * time.Hour
)

// ErrMalformed says that the other end sent what no meshlab would.
var ErrMalformed = errors.New("it sent something that meshlab does not understand")

func (r *Record) append(b []byte) []byte {
	b = append(order.AppendUint32(b, uint32(len(r.Bytes))), byte(r.Kind), byte(r.Radio))
	b = order.AppendUint32(order.AppendUint16(b, uint16(r.Node)), r.Number)
	return append(order.AppendUint64(b, uint64(r.At)), r.Bytes...)
}

// parse reads the first record of b, and returns its size, or zero if it is not
// all there yet. Its Bytes share those of b, and may be up to limit long.
func (r *Record) parse(b []byte, limit int) (size int, err error) {
	if len(b) < headerSize {
		return 0, nil
	}
	length := int64(order.Uint32(b))
	*r = Record{Kind: Kind(b[4]), Radio: int(b[5]), Node: int(order.Uint16(b[6:])), Number: order.Uint32(b[8:]), At: time.Duration(order.Uint64(b[12:]))}
	if length > int64(limit) || r.Kind < Deliver || r.Kind > Lost || !isTime(r.At) {
		return 0, ErrMalformed
	}
	if size = headerSize + int(length); len(b) < size {
		return 0, nil
	}
	if r.Bytes = b[headerSize:size]; !r.isWhole() {
		return 0, ErrMalformed
	}
	return size, nil
}

func isTime(t time.Duration) bool { return t > -maxTime && t < maxTime }

func (r *Record) isWhole() bool {
	switch r.Kind {
	case Deliver:
		listeners := int64(len(r.Bytes)) - int64(r.Number)
		return listeners > 0 && listeners%listenerSize == 0
	case Turned:
		if len(r.Bytes) != turnSize {
			return false
		}
		turn := r.Turn()
		return isTime(turn.Due) && isTime(turn.Start) && isTime(turn.End)
	}
	return true
}

// Delivery returns the frame of a Deliver record, and the node and radio of each listener.
func (r *Record) Delivery() (frame []byte, listeners iter.Seq2[int, int]) {
	return r.Bytes[:r.Number], func(yield func(node, radio int) bool) {
		for rest := r.Bytes[r.Number:]; len(rest) > 0 && yield(int(order.Uint16(rest)), int(rest[2])); {
			rest = rest[listenerSize:]
		}
	}
}

// AppendTurn adds to b the Bytes of a Turned record.
func AppendTurn(b []byte, turn nodelink.Turn) []byte {
	b = order.AppendUint64(order.AppendUint64(order.AppendUint64(b, uint64(turn.Due)), uint64(turn.Start)), uint64(turn.End))
	b = order.AppendUint16(order.AppendUint16(order.AppendUint16(b, turn.Frames), turn.Packets), turn.Sent)
	if turn.Drained {
		return append(b, 1)
	}
	return append(b, 0)
}

// Turn returns what a Turned record holds.
func (r *Record) Turn() nodelink.Turn {
	b := r.Bytes
	return nodelink.Turn{
		Due: time.Duration(order.Uint64(b)), Start: time.Duration(order.Uint64(b[8:])), End: time.Duration(order.Uint64(b[16:])),
		Frames: order.Uint16(b[24:]), Packets: order.Uint16(b[26:]), Sent: order.Uint16(b[28:]), Drained: b[30] != 0,
	}
}

// A batch gathers records until they are sent.
type batch struct {
	bytes []byte
	// frame is the number of the frame in the last record, which begins at last, or zero.
	frame uint64
	last  int
}

func (b *batch) add(r Record) { b.bytes, b.frame = r.append(b.bytes), 0 }

func (b *batch) deliver(number uint64, frame []byte, node, radio int) {
	if number == 0 || number != b.frame {
		b.last = len(b.bytes)
		b.add(Record{Kind: Deliver, Number: uint32(len(frame)), Bytes: frame})
	}
	b.bytes, b.frame = append(order.AppendUint16(b.bytes, uint16(node)), byte(radio)), number
	order.PutUint32(b.bytes[b.last:], uint32(len(b.bytes)-b.last-headerSize))
}

// A parser cuts the bytes that arrive into records.
type parser struct {
	// pending is the start of a record whose end has not come.
	pending []byte
	limit   int
	record  Record
}

// feed passes each whole record to take, for the length of the call.
func (p *parser) feed(b []byte, take func(*Record) error) error {
	if len(p.pending) > 0 {
		p.pending = append(p.pending, b...)
		b = p.pending
	}
	for {
		size, err := p.record.parse(b, p.limit)
		if err == nil && size > 0 {
			err = take(&p.record)
		}
		if b = b[size:]; err != nil || size == 0 {
			p.pending = append(p.pending[:0], b...)
			return err
		}
	}
}
