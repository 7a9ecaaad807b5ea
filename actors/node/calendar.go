package node

import (
	"cmp"
	"sync"
	"time"

	"github.com/google/btree"

	"graspd/actors"
	"graspd/messages"
)

// calendar keeps the alarms of actors that have retired, behind one timer.
type calendar struct {
	clock actors.Clock
	wake  func(messages.Address)

	mutex   sync.Mutex
	moments map[messages.Address]time.Time
	order   *btree.BTreeG[appointment]
	// stopTimer is nil unless a timer is set, which is for timerAt.
	stopTimer func()
	timerAt   time.Time
}

type appointment struct {
	at      time.Time
	address messages.Address
}

func (a appointment) before(b appointment) bool {
	return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.address.Role, b.address.Role), cmp.Compare(a.address.Key, b.address.Key)) < 0
}

func newCalendar(clock actors.Clock, wake func(messages.Address)) *calendar {
	const degree = 8
	return &calendar{
		clock: clock, wake: wake, moments: map[messages.Address]time.Time{}, order: btree.NewG(degree, appointment.before),
	}
}

// set replaces an address's appointment. Zero cancels it.
func (c *calendar) set(address messages.Address, moment time.Time) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.order.Delete(appointment{c.moments[address], address})
	if delete(c.moments, address); !moment.IsZero() {
		c.moments[address] = moment
		c.order.ReplaceOrInsert(appointment{moment, address})
	}
	if first, _ := c.order.Min(); !first.at.Equal(c.timerAt) {
		c.setTimer(first.at)
	}
}

func (c *calendar) clear() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	clear(c.moments)
	c.order.Clear(false)
	c.setTimer(time.Time{})
}

func (c *calendar) setTimer(moment time.Time) {
	if c.stopTimer != nil {
		c.stopTimer()
	}
	if c.timerAt, c.stopTimer = moment, nil; !moment.IsZero() {
		c.stopTimer = c.clock.After(moment.Sub(c.clock.Now()), c.ring)
	}
}

func (c *calendar) ring() {
	for _, address := range c.takeDue() {
		c.wake(address)
	}
}

func (c *calendar) takeDue() (due []messages.Address) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	first, _ := c.order.Min()
	for now := c.clock.Now(); actors.Due(first.at, now); first, _ = c.order.Min() {
		c.order.DeleteMin()
		delete(c.moments, first.address)
		due = append(due, first.address)
	}
	c.setTimer(first.at)
	return due
}
