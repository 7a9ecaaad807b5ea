package server

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

func TestGatheredWritesGoTogetherOrEndTheConnection(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	client, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	accepted, err := gatheringListener{listener}.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer accepted.Close()
	conn := accepted.(*gatherer)
	say := func(text string) error { _, err := io.WriteString(conn, text); return err }

	// Within Gather nothing reaches the socket, so its deadline can pass unnoticed.
	err = conn.Gather(func() error {
		return errors.Join(conn.SetWriteDeadline(time.Unix(1, 0)), say("one "), say("two "), conn.SetWriteDeadline(time.Time{}))
	})
	if err := errors.Join(err, say("three"), conn.SetWriteDeadline(time.Unix(1, 0))); err != nil {
		t.Fatal(err)
	}
	if err := conn.Gather(func() error { return say("too late") }); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("a late write gave %v", err)
	}
	_ = client.SetReadDeadline(time.Now().Add(time.Minute))
	if got, err := io.ReadAll(client); string(got) != "one two three" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
