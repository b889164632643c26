package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

// serve welcomes every good ticket on loopback, and returns the laptop's.
func serve(t *testing.T, key Key) Ticket {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server, err := NewServer(key, func(s *Stream, hello Hello) {
		defer s.Close()
		_ = s.Send(Welcome{Lab: "for " + hello.Node})
	})
	if err != nil {
		t.Fatal(err)
	}
	go server.Serve(t.Context(), listener)
	return key.Ticket("laptop", Addresses(listener.Addr()))
}

func try(ticket Ticket) (Welcome, error) {
	stream, welcome, err := ticket.Dial(context.Background(), Connect, Hello{})
	if err == nil {
		stream.Close()
	}
	return welcome, err
}

func TestATicketIsGoodForOneNodeOfOneLab(t *testing.T) {
	good, other := serve(t, Key{1}), serve(t, Key{2})
	for want, change := range map[string]func(*Ticket){
		"for laptop":       func(t *Ticket) { t.Addresses = append(other.Addresses, t.Addresses...) },
		"not one that it":  func(t *Ticket) { t.Node = "drone" },
		"one that it gave": func(t *Ticket) { t.Node = "" }, // That would be a part's.
		"that it gave out": func(t *Ticket) { t.Secret = other.Secret },
		"has another key":  func(t *Ticket) { t.Addresses = other.Addresses },
	} {
		ticket := good
		change(&ticket)
		welcome, err := try(ticket)
		if _, final := errors.AsType[Refusal](err); err == nil && welcome.Lab != want || err != nil && (!final || !strings.Contains(err.Error(), want)) {
			t.Errorf("got %+v and %v, want %q", welcome, err, want)
		}
	}
}

func TestAnotherVersionIsRefusedWithBothNames(t *testing.T) {
	ticket := serve(t, Key{1})
	stream, err := ticket.find(t.Context(), Connect)
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	var welcome Welcome
	err = errors.Join(stream.Send(Hello{Version: "0.0.9", Node: ticket.Node, Secret: ticket.Secret}), stream.Receive(&welcome))
	if err != nil || !strings.Contains(welcome.Refusal, source()+", and this machine 0.0.9") {
		t.Errorf("got %+v, %v", welcome, err)
	}
}

func TestUnfinishedHandshakesAreBoundedAndKeepNobodyOut(t *testing.T) {
	ticket := serve(t, Key{1})
	var silent []net.Conn
	for range maxHandshakes + 10 {
		conn, err := net.Dial("tcp", ticket.Addresses[0])
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		silent = append(silent, conn)
	}
	for i, conn := range silent[:10] {
		_ = conn.SetDeadline(time.Now().Add(Patience / 2))
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Fatalf("connection %d is kept: %v", i, err)
		}
	}
	rude := tls.Client(silent[len(silent)-1], &tls.Config{InsecureSkipVerify: true})
	_, _ = rude.Write([]byte("\xff\xff\xff\xff is the length of no hello"))
	if answer, _ := io.ReadAll(rude); len(answer) > 0 {
		t.Errorf("one without a ticket is told %q", answer)
	}
	if _, err := try(ticket); err != nil {
		t.Error(err)
	}
}
