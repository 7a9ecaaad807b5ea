package bare

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"

	"graspd/messages/limits"
)

// weighedPack fails once the objects that have passed add up to too much. Git
// bounds each object but not their sum, and a hundred bytes of delta can cost it
// seconds. It applies deltas only after the last object, by when the sum is known.
type weighedPack struct {
	reader io.Reader
	scale  *io.PipeWriter
	// verdict has one value, once the scale has been closed.
	verdict chan error
}

// weigh returns a reader that must be closed. Up to freeBytes of objects pass however small their pack.
func weigh(pack io.Reader, freeBytes uint64) io.ReadCloser {
	copied, scale := io.Pipe()
	weighed := &weighedPack{reader: pack, scale: scale, verdict: make(chan error, 1)}
	go func() {
		err := weighObjects(copied, freeBytes)
		if err == nil {
			_, _ = io.Copy(io.Discard, copied) // the checksum is git's to check
		} else if !errors.Is(err, ErrBadPack) {
			err = fmt.Errorf("%w: %s", ErrBadPack, err.Error())
		}
		copied.CloseWithError(err)
		weighed.verdict <- err
		close(weighed.verdict)
	}()
	return weighed
}

func (pack *weighedPack) Read(buffer []byte) (int, error) {
	count, err := pack.reader.Read(buffer)
	if _, refusal := pack.scale.Write(buffer[:count]); refusal != nil || errors.Is(err, io.EOF) {
		if refusal := pack.Close(); refusal != nil {
			return 0, refusal
		}
	}
	return count, err
}

func (pack *weighedPack) Close() error {
	_ = pack.scale.Close() // it never fails
	return <-pack.verdict
}

// weighObjects reads a pack up to its checksum. What it cannot read is refused
// too, or else a pack that only git understood would go unweighed.
func weighObjects(source io.Reader, freeBytes uint64) error {
	counted := &countingReader{reader: source}
	pack := bufio.NewReaderSize(counted, 32*limits.KiB)
	var header [12]byte
	if _, err := io.ReadFull(pack, header[:]); err != nil {
		return err
	} else if string(header[:4]) != "PACK" {
		return errors.New("pack signature mismatch")
	}
	inflater := flate.NewReader(pack)
	var totalBytes uint64
	for range binary.BigEndian.Uint32(header[8:]) {
		leftBytes := freeBytes + limits.UnpackRatio*(counted.bytes-uint64(pack.Buffered())) - totalBytes
		bytes, err := weighObject(pack, inflater, leftBytes)
		if err != nil {
			return err
		} else if bytes > leftBytes {
			return fmt.Errorf("%w: its objects add up to over %d bytes, plus %d times its size; send the history in parts",
				ErrBadPack, freeBytes, limits.UnpackRatio)
		}
		totalBytes += bytes
	}
	return nil
}

// weighObject returns the next object's size and, unless that is over mostBytes, reads past it.
func weighObject(pack *bufio.Reader, inflater io.Reader, mostBytes uint64) (uint64, error) {
	const zlibHeaderBytes, zlibChecksumBytes = 2, 4
	size, isDelta, err := readEntryHeader(pack)
	if err != nil || size > mostBytes {
		return size, err
	}
	if _, err := pack.Discard(zlibHeaderBytes); err != nil {
		return 0, err
	}
	_ = inflater.(flate.Resetter).Reset(pack, nil) // it never fails
	// A delta begins with the sizes of its base and its result.
	start := make([]byte, min(size, 2*binary.MaxVarintLen64))
	if _, err := io.ReadFull(inflater, start); err != nil {
		return 0, err
	}
	restBytes := int64(size) - int64(len(start))
	if found, err := io.Copy(io.Discard, io.LimitReader(inflater, restBytes+1)); err != nil {
		return 0, err
	} else if found != restBytes {
		return 0, errors.New("an object is not of the size that it claims")
	}
	if isDelta {
		_, baseDigits := binary.Uvarint(start)
		resultBytes, digits := binary.Uvarint(start[max(baseDigits, 0):])
		if baseDigits <= 0 || digits <= 0 {
			return 0, errors.New("a delta does not give its sizes")
		}
		size = max(size, resultBytes)
	}
	_, err = pack.Discard(zlibChecksumBytes)
	return size, err
}

// readEntryHeader reads an object's type and size, and passes over the name of a delta's base.
func readEntryHeader(pack *bufio.Reader) (size uint64, isDelta bool, err error) {
	const offsetDelta, namedDelta, rawIDBytes, largest = 6, 7, 20, 1 << 56
	first, err := pack.ReadByte()
	if err == nil && first&0x80 != 0 {
		size, err = binary.ReadUvarint(pack)
	}
	kind := first >> 4 & 7
	if err == nil && kind == offsetDelta {
		_, err = binary.ReadUvarint(pack) // it is spelled otherwise, but ends alike
	} else if err == nil && kind == namedDelta {
		_, err = pack.Discard(rawIDBytes)
	}
	return min(size, largest)<<4 | uint64(first&15), kind >= offsetDelta, err
}

type countingReader struct {
	reader io.Reader
	bytes  uint64
}

func (counted *countingReader) Read(buffer []byte) (int, error) {
	count, err := counted.reader.Read(buffer)
	counted.bytes += uint64(count)
	return count, err
}
