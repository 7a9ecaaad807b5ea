package throttle

import (
	"fmt"
	"sync"
	"time"

	"graspd/messages/limits"
)

// Rate is a budget: Burst tokens at once, which come back at PerMinute.
type Rate struct{ Burst, PerMinute int }

// String names the limit for someone who has met it.
func (rate Rate) String() string {
	return fmt.Sprintf("%d at once and %d a minute", rate.Burst, rate.PerMinute)
}

// refill is how long this many tokens take to come back.
func (rate Rate) refill(tokens int) time.Duration {
	return time.Duration(float64(tokens) * float64(time.Minute) / float64(rate.PerMinute))
}

// wait is how long until a bucket that takes lack to fill has this many tokens.
func (rate Rate) wait(lack time.Duration, tokens int) time.Duration {
	return max(lack+rate.refill(tokens)-rate.refill(rate.Burst), 0)
}

// Buckets is a token bucket for each key, safe for concurrent use.
//
// A bucket is just the time when it will be full again. Those used longest ago
// are forgotten first, and so start full: refusing new keys instead would let
// one client with many keys shut out everyone else.
type Buckets[Key comparable] struct {
	rate Rate
	now  func() time.Time

	mutex         sync.Mutex
	recent, older map[Key]time.Time
}

// NewBuckets makes buckets that are all full.
func NewBuckets[Key comparable](rate Rate, now func() time.Time) *Buckets[Key] {
	return &Buckets[Key]{rate: rate, now: now, recent: map[Key]time.Time{}}
}

// Rate is the budget of each key.
func (buckets *Buckets[Key]) Rate() Rate { return buckets.rate }

// Take takes all the tokens or, if there are too few, none, and says how long until there are enough.
func (buckets *Buckets[Key]) Take(key Key, tokens int) (wait time.Duration, taken bool) {
	buckets.mutex.Lock()
	defer buckets.mutex.Unlock()
	now := buckets.now()
	lack := buckets.lack(key, now)
	if wait = buckets.rate.wait(lack, tokens); wait == 0 {
		lack += buckets.rate.refill(tokens)
	}
	buckets.keep(key, now.Add(lack))
	return wait, wait == 0
}

// Wait says how long until there are this many tokens, and takes none.
func (buckets *Buckets[Key]) Wait(key Key, tokens int) time.Duration {
	buckets.mutex.Lock()
	defer buckets.mutex.Unlock()
	return buckets.rate.wait(buckets.lack(key, buckets.now()), tokens)
}

// Charge takes tokens for what has already happened. Those that are lacking are owed.
func (buckets *Buckets[Key]) Charge(key Key, tokens int) {
	buckets.mutex.Lock()
	defer buckets.mutex.Unlock()
	now := buckets.now()
	buckets.keep(key, now.Add(buckets.lack(key, now)+buckets.rate.refill(tokens)))
}

// Refund gives back tokens that were taken for something that did not happen.
func (buckets *Buckets[Key]) Refund(key Key, tokens int) {
	buckets.mutex.Lock()
	defer buckets.mutex.Unlock()
	now := buckets.now()
	if lack := buckets.lack(key, now) - buckets.rate.refill(tokens); lack > 0 {
		buckets.keep(key, now.Add(lack))
	} else {
		delete(buckets.recent, key)
		delete(buckets.older, key)
	}
}

// lack is how long a bucket takes to fill.
func (buckets *Buckets[Key]) lack(key Key, now time.Time) time.Duration {
	fullAt, found := buckets.recent[key]
	if !found {
		fullAt = buckets.older[key]
	}
	return max(fullAt.Sub(now), 0)
}

func (buckets *Buckets[Key]) keep(key Key, fullAt time.Time) {
	buckets.recent[key] = fullAt
	if len(buckets.recent) >= limits.RememberedBudgets/2 {
		buckets.recent, buckets.older = map[Key]time.Time{}, buckets.recent
	}
}

// RetryAfter is a wait in whole seconds, rounded up, as HTTP's header of that name has it.
func RetryAfter(wait time.Duration) int { return int((wait + time.Second - 1) / time.Second) }
