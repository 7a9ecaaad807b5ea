package metrics

import (
	"sync"
	"time"
	"unicode/utf8"

	"graspd/messages/limits"
)

const (
	// other stands for every name that has no label of its own.
	other = "other"
	// longestLabel is a host name's limit, with room for a scheme and a port.
	longestLabel = 270
)

// labels bounds the values of a label whose names strangers choose.
type labels struct {
	// forget removes the series of a name that has given way.
	forget func(name string)

	mutex  sync.Mutex
	usedAt map[string]time.Time
}

func newLabels(forget func(name string)) *labels {
	return &labels{forget: forget, usedAt: map[string]time.Time{}}
}

// use calls count with a name's label. It does so under the lock, or a series could outlive its name.
func (l *labels) use(name string, now time.Time, count func(label string)) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	_, known := l.usedAt[name]
	if !known && (name == other || len(name) > longestLabel || !utf8.ValidString(name) || !l.makeRoom(now)) {
		count(other)
		return
	}
	l.usedAt[name] = now
	count(name)
}

func (l *labels) makeRoom(now time.Time) bool {
	if len(l.usedAt) < limits.MetricLabels {
		return true
	}
	for name, at := range l.usedAt {
		if now.Sub(at) >= limits.MetricLabelAge {
			delete(l.usedAt, name)
			l.forget(name)
			return true
		}
	}
	return false
}

// sums has a zero for each label, to which add adds by name.
type sums map[string]int

func (l *labels) sums() sums {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	zeros := sums{other: 0}
	for name := range l.usedAt {
		zeros[name] = 0
	}
	return zeros
}

func (s sums) add(name string, count int) {
	if _, labelled := s[name]; !labelled {
		name = other
	}
	s[name] += count
}
