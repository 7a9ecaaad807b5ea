package channel

import (
	"bytes"
	"io"
	"reflect"
	"strings"
	"testing"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
)

var fullBatch = linkwire.Frame{Call: 1, Body: linkwire.Batch{Data: bytes.Repeat([]byte("abc"), limits.LinkBatchBytes/3)}}

func TestFramesTravelBothWaysAndOutliveClose(t *testing.T) {
	one, two, out, in := pair(t)
	two.Send(in, fullBatch)
	if heard := next[messages.FrameHeard](one, 2); heard.Channel != out || !reflect.DeepEqual(heard.Frame, fullBatch) || heard.Bytes <= limits.LinkBatchBytes {
		t.Errorf("heard %d bytes on channel %d", heard.Bytes, heard.Channel)
	}
	last := linkwire.Frame{Body: linkwire.Fault{Code: linkwire.WrongVersion}}
	one.Send(out, last)
	one.Close(out)
	one.Send(out, fullBatch)
	if heard := next[messages.FrameHeard](two, 1); heard.Frame != last {
		t.Errorf("heard %T", heard.Frame.Body)
	}
	if here, there := next[messages.ChannelClosed](one, 2), next[messages.ChannelClosed](two, 1); here.Detail != errClosed.Error() || there.Detail != errHungUp.Error() {
		t.Errorf("closed with %q and %q", here.Detail, there.Detail)
	}
	one.Send(out, last)
	one.Grant(out)
	one.Close(out)
	one.Dial(peerOf(2, two.address))
	if again := next[messages.ChannelOpened](one, 2); again.Channel == out {
		t.Error("a number was used again")
	}
}

func TestReadingWaitsForGrants(t *testing.T) {
	const granted = 3
	one, two, out, in := pair(t)
	for call := range uint64(50) {
		one.Send(out, linkwire.Frame{Call: call, Body: linkwire.GetSummary{}})
	}
	for call := range uint64(limits.LinkReadAhead + granted) {
		if heard := next[messages.FrameHeard](two, 1); heard.Frame.Call != call {
			t.Fatalf("heard call %d, want %d", heard.Frame.Call, call)
		}
		if call < granted {
			two.Grant(in)
		}
	}
	two.Send(in, fullBatch) // a round trip, in which more would have been read
	next[messages.FrameHeard](one, 2)
	two.Stop()
	next[messages.ChannelClosed](two, 1)
}

func TestAPeerThatDoesNotReadIsCutOff(t *testing.T) {
	opened, two, in := byHand(t)
	for range 3 * limits.LinkQueueBytes / limits.LinkBatchBytes {
		two.Send(in, fullBatch)
	}
	_ = opened.conn.Close() // or the channel would linger
	if closed := next[messages.ChannelClosed](two, 1); closed.Detail != errBacklog.Error() {
		t.Errorf("closed with %q", closed.Detail)
	}
}

func TestAnUnreadableFrameEndsWithAFault(t *testing.T) {
	for want, sent := range map[string]string{"must be an array": "\x00\x00\x00\x02hi", "over the limit": "\xff\xff\xff\xff"} {
		opened, two, _ := byHand(t)
		if err := opened.write([]byte(sent)); err != nil {
			t.Fatal(err)
		}
		answer, err := io.ReadAll(opened)
		if err != nil || len(answer) < framePrefixBytes {
			t.Fatal(answer, err)
		}
		frame, _ := linkwire.Decode(answer[framePrefixBytes:])
		if fault, _ := frame.Body.(linkwire.Fault); fault.Code != linkwire.Malformed || !strings.Contains(fault.Detail, want) {
			t.Errorf("answered %+v, want %q", frame, want)
		}
		_ = opened.conn.Close()
		if closed := next[messages.ChannelClosed](two, 1); !strings.Contains(closed.Detail, want) {
			t.Errorf("closed with %q", closed.Detail)
		}
	}
}

func TestAnAlteredRecordEndsTheChannel(t *testing.T) {
	opened, two, _ := byHand(t)
	if _, err := opened.conn.Write(append([]byte{0, 40}, make([]byte, 40)...)); err != nil {
		t.Fatal(err)
	}
	_ = opened.conn.Close()
	if closed := next[messages.ChannelClosed](two, 1); closed.Detail != errAltered.Error() {
		t.Errorf("closed with %q", closed.Detail)
	}
}
