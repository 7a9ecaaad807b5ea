package gitload

import (
	"bytes"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	"graspd/boot/bench/forge"
)

// The first byte of a packet in a side band.
const (
	packBand     = 1
	progressBand = 2
	errorBand    = 3
)

// checkAnswers reads all that a server said to one git command. That must list
// the project's refs. It returns the pack, if there was one, in the room given.
func (project *project) checkAnswers(answers, room []byte) (pack []byte, err error) {
	refs, pack := forge.Refs{}, room[:0]
	for len(answers) > 0 {
		length, err := strconv.ParseUint(string(answers[:min(len(answers), 4)]), 16, 16)
		end := max(int(length), 4)
		if err != nil || end > len(answers) {
			return nil, fmt.Errorf("the answer is broken at %.40q", answers)
		}
		switch packet := answers[4:end]; {
		case len(packet) == 0 || packet[0] == progressBand:
		case packet[0] == packBand:
			pack = append(pack, packet[1:]...)
		case packet[0] == errorBand || bytes.HasPrefix(packet, []byte("ERR ")):
			return nil, fmt.Errorf("the server says %.200q", packet)
		default:
			noteRef(refs, string(packet))
		}
		answers = answers[end:]
	}
	return pack, project.checkRefs(refs)
}

// checkPack is as much as can be checked of every clone without unpacking it.
func (project *project) checkPack(pack []byte) error {
	const headerBytes = 12
	end := len(pack) - sha1.Size
	if end < headerBytes || sha1.Sum(pack[:end]) != [sha1.Size]byte(pack[end:]) {
		return errors.New("the pack is missing, cut short or corrupt")
	}
	if objects := int(binary.BigEndian.Uint32(pack[8:])); objects != project.objects {
		return fmt.Errorf("the pack should have %d objects, and has %d", project.objects, objects)
	}
	return nil
}
