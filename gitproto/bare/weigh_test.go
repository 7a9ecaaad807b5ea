package bare

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
)

// claiming is a delta that says its result has this size.
func claiming(resultBytes uint64) object {
	return object{kind: "delta", base: file.rawID(), content: string(binary.AppendUvarint([]byte{byte(len(file.content))}, resultBytes))}
}

func weighAll(pack io.Reader, freeBytes uint64) ([]byte, error) {
	weighed := weigh(pack, freeBytes)
	defer weighed.Close()
	return io.ReadAll(weighed)
}

func TestAPackIsWeighedAsGitWouldUnpackIt(t *testing.T) {
	t.Parallel()
	work := gittest.Generate(t, 120)
	pack := work.Pack("main", "v1")
	for _, reader := range []io.Reader{bytes.NewReader(pack), iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(pack)))} {
		if passed, err := weighAll(reader, 1000); err != nil || !bytes.Equal(passed, pack) {
			t.Errorf("%d of %d bytes passed: %v", len(passed), len(pack), err)
		}
	}

	const free = limits.GiB
	opening := uint64(len(packOf(file)) - 20)
	most := free + limits.UnpackRatio*opening - uint64(len(file.content))
	for resultBytes, passes := range map[uint64]bool{most: true, most + 1: false, 1<<64 - 1: false} {
		if _, err := weighAll(bytes.NewReader(packOf(file, claiming(resultBytes))), free); (err == nil) != passes {
			t.Errorf("a result of %d bytes: got %v", resultBytes, err)
		}
	}
}

func TestManySmallDeltasCannotAddUpToHours(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	deltas := slices.Repeat([]object{claiming(limits.ObjectBytes)}, 100)
	_, err := f.Intake(t.Context(), Delivery{Into: first, Pack: bytes.NewReader(packOf(deltas...)), MaxBytes: limits.MiB, Untrusted: true})
	if !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), "add up to over "+strconv.Itoa(limits.UnpackedBytes)) {
		t.Errorf("got %v", err)
	}
}

// A pack passes unchanged or is refused as a bad one, however it is cut into reads.
func FuzzWeigh(f *testing.F) {
	f.Add(packOf(root, folder, file, claiming(9), blob("")))
	f.Add(packOf(claiming(limits.GiB)))
	f.Fuzz(func(t *testing.T, pack []byte) {
		passed, err := weighAll(bytes.NewReader(pack), limits.MiB)
		_, again := weighAll(iotest.HalfReader(bytes.NewReader(pack)), limits.MiB)
		if (err == nil) != (again == nil) || (err == nil && !bytes.Equal(passed, pack)) || (err != nil && !errors.Is(err, ErrBadPack)) {
			t.Errorf("%d of %d bytes passed, with %v and then %v", len(passed), len(pack), err, again)
		}
	})
}

func BenchmarkWeigh(b *testing.B) {
	pack := gittest.Generate(b, 5000).Pack("main")
	b.SetBytes(int64(len(pack)))
	for b.Loop() {
		if err := weighObjects(bytes.NewReader(pack), limits.UnpackedBytes); err != nil {
			b.Fatal(err)
		}
	}
}
