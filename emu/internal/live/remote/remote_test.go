package remote

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshlab-emu/meshlab/internal/nodelink"
)

var sampleTicket = Key{1}.Ticket("laptop", []string{"192.0.2.1:7000", "[2001:db8::1]:7000"})

func TestATicketSurvivesMailButNoOtherChange(t *testing.T) {
	text := sampleTicket.String()
	if got, err := ParseTicket("\ufeff " + text[:50] + "\r\n  " + text[50:] + "\n"); err != nil || !reflect.DeepEqual(got, sampleTicket) {
		t.Errorf("got %v, %v", got, err)
	}
	for length := 1; length < len(text); length++ {
		if _, err := ParseTicket(text[:length]); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("with %d of %d characters: %v", length, len(text), err)
		}
		changed := []byte(text)
		changed[length] ^= 1
		if _, err := ParseTicket(string(changed)); err == nil || strings.Contains(err.Error(), text[20:30]) {
			t.Errorf("with character %d changed: %v", length, err)
		}
	}
}

func FuzzTicket(f *testing.F) {
	f.Add(sampleTicket.String())
	f.Add(ticketPrefix + "AAAA")
	f.Fuzz(func(t *testing.T, text string) {
		if ticket, err := ParseTicket(text); err == nil && (len(ticket.Addresses) == 0 || len(ticket.LabKey) != 32) {
			t.Errorf("accepted %+v", ticket)
		}
	})
}

// parseAll feeds bytes in pieces of one size, and returns the records written out again.
func parseAll(b []byte, piece, limit int) (again []byte, err error) {
	p := parser{limit: limit}
	for chunk := range slices.Chunk(b, piece) {
		err = p.feed(chunk, func(r *Record) error {
			switch r.Kind { // Whatever is accepted must be safe to take apart.
			case Deliver:
				_, listeners := r.Delivery()
				for range listeners {
					continue
				}
			case Turned:
				r.Turn()
			}
			again = r.append(again)
			return nil
		})
		if err != nil {
			return again, err
		}
		if len(p.pending) >= headerSize+limit {
			return again, errors.New("it keeps more than a record")
		}
	}
	return again, nil
}

func FuzzWire(f *testing.F) {
	var b batch
	b.deliver(1, []byte("frame"), 3, 0)
	b.deliver(1, []byte("frame"), 4, 1)
	b.add(Record{Kind: Turned, Node: 3, Bytes: AppendTurn(nil, nodelink.Turn{End: time.Second, Sent: 1})})
	b.add(Record{Kind: Frame, Node: 3, At: time.Second, Bytes: []byte("answer")})
	hello, _ := json.Marshal(Hello{Node: "laptop", Secret: []byte{1}})
	f.Add(b.bytes, uint8(7))
	f.Add(append(order.AppendUint32(nil, uint32(len(hello))), hello...), uint8(0))
	f.Fuzz(func(t *testing.T, input []byte, piece uint8) {
		const limit = 200
		whole, wholeErr := parseAll(input, len(input)+1, limit)
		cut, cutErr := parseAll(input, int(piece)+1, limit)
		if !bytes.HasPrefix(input, whole) || !bytes.Equal(whole, cut) || !errors.Is(wholeErr, cutErr) || cutErr != nil && !errors.Is(cutErr, ErrMalformed) {
			t.Errorf("at once: %x, %v\nin pieces: %x, %v", whole, wholeErr, cut, cutErr)
		}
		_ = receive(bytes.NewReader(input), limit, new(Hello))
	})
}

func TestAFrameCrossesOnceForAllItsListeners(t *testing.T) {
	frame := bytes.Repeat([]byte{7}, 1000)
	var b batch
	for node := range 50 {
		b.deliver(9, frame, 300+node, node%2)
	}
	if len(b.bytes) > len(frame)+200 {
		t.Errorf("it takes %d bytes", len(b.bytes))
	}
	b.deliver(0, []byte("handed back"), 1, 0)
	b.deliver(0, []byte("another"), 1, 0)
	var got []string
	heard := 0
	err := (&parser{limit: 2000}).feed(b.bytes, func(r *Record) error {
		delivered, listeners := r.Delivery()
		for node, radio := range listeners {
			if node == 300+heard && radio == heard%2 {
				heard++
			}
		}
		got = append(got, string(delivered))
		return nil
	})
	if err != nil || heard != 50 || !slices.Equal(got, []string{string(frame), "handed back", "another"}) {
		t.Errorf("%d listeners of %q, %v", heard, got, err)
	}
}

func TestTheClockFollowsAMachineThatDrifts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		offset, drift := time.Duration(rapid.Int64Range(-1e15, 1e15).Draw(t, "offset")), rapid.Float64Range(-100e-6, 100e-6).Draw(t, "drift")
		theirs := func(lab time.Duration) time.Duration { return offset + lab + time.Duration(drift*float64(lab)) }
		const oneWay = 5 * time.Millisecond
		var c Clock
		for sent := time.Duration(0); sent < time.Minute; sent += 250 * time.Millisecond {
			out, back := oneWay, oneWay
			if sent%time.Second != 0 { // Most pings meet a queue.
				out += time.Duration(rapid.IntRange(0, 100e6).Draw(t, "queue"))
			}
			c.Sample(sent, theirs(sent+out), sent+out+back)
			if wrong := (c.LabTime(theirs(sent)) - sent).Abs(); wrong > time.Millisecond/2 || c.RoundTrip() != 2*oneWay {
				t.Fatalf("at %v it is wrong by %v, with a round trip of %v", sent, wrong, c.RoundTrip())
			}
		}
	})
}

func TestAStreamOutlastsAnyOutageThatItsPartSurvives(t *testing.T) {
	// An outage may begin just before the first probe, and the last must be sent after it.
	if probing := time.Duration(keepAlive.Count-1) * keepAlive.Interval; probing <= PartPatience {
		t.Errorf("a stream gives up after %v, and a part after %v", probing, PartPatience)
	}
}
