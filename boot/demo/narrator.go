package demo

import (
	"fmt"
	"io"
	"sync"
	"time"

	"graspd/messages/nip34"
)

// narrator writes whole lines, for the servers' goroutines as well as the story's.
type narrator struct {
	out   io.Writer
	began time.Time

	mutex    sync.Mutex
	chapters int
	err      error
}

func (narrator *narrator) chapter(title string) {
	if narrator.chapters++; narrator.chapters > 1 {
		narrator.write("")
	}
	narrator.write(fmt.Sprintf("%d. %s", narrator.chapters, title))
}

func (narrator *narrator) say(who, format string, args ...any) {
	narrator.write(fmt.Sprintf("%6.2f s  %-11s  %s", time.Since(narrator.began).Seconds(), who, fmt.Sprintf(format, args...)))
}

func (narrator *narrator) listRefs(refs nip34.Refs) {
	for _, name := range refs.Names() {
		narrator.write(fmt.Sprintf("%25s%.8s %s", "", refs.Tips[name], name))
	}
}

func (narrator *narrator) write(line string) {
	narrator.mutex.Lock()
	defer narrator.mutex.Unlock()
	if narrator.err == nil {
		_, narrator.err = fmt.Fprintln(narrator.out, line)
	}
}

// failure is the first error in writing.
func (narrator *narrator) failure() error {
	narrator.mutex.Lock()
	defer narrator.mutex.Unlock()
	return narrator.err
}
