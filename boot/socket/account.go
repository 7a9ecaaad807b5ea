package socket

import (
	"net/netip"
	"sync"

	"graspd/actors"
)

// account is what one websocket holds of the memory budget. It implements actors.Budget.
type account struct {
	budget  *memoryBudget
	network *network
	// end ends the connection, which closes ended.
	end   func(*ending)
	ended <-chan struct{}

	// mutex may be taken while the budget's is held, and never the other way round.
	mutex sync.Mutex
	held  actors.Memory
	// live counts how often each live event is held for this socket.
	live eventCounts
	// writtenOff is set once the connection has ended. All that it holds is then
	// about to be freed, and counts no longer.
	// smallLiveBytes is the size of the live events that are too small to be in live.
	smallLiveBytes int64
	writtenOff     bool
}

var _ actors.Budget = (*visit)(nil)

func (budget *memoryBudget) open(prefix netip.Prefix, end func(*ending), ended <-chan struct{}) *account {
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	if budget.networks[prefix] == nil {
		budget.networks[prefix] = &network{prefix: prefix, accounts: map[*account]struct{}{}}
	}
	opened := &account{budget: budget, network: budget.networks[prefix], end: end, ended: ended, live: eventCounts{}}
	opened.network.accounts[opened] = struct{}{}
	return opened
}

// closeAccount is called once, after the connection has ended.
func (account *account) closeAccount() {
	budget := account.budget
	budget.mutex.Lock()
	defer budget.mutex.Unlock()
	account.writeOff()
	delete(account.network.accounts, account)
	if len(account.network.accounts) == 0 {
		delete(budget.networks, account.network.prefix)
	}
	budget.balance()
}

// Adjust implements actors.Budget.
func (account *account) Adjust(change actors.Memory) {
	if change != (actors.Memory{}) {
		account.add(change)
		account.budget.check()
	}
}

func (account *account) add(change actors.Memory) {
	account.mutex.Lock()
	defer account.mutex.Unlock()
	if !account.writtenOff {
		account.apply(change)
	}
}

// writeOff reports false if it has been done before.
func (account *account) writeOff() bool {
	account.mutex.Lock()
	defer account.mutex.Unlock()
	if account.writtenOff {
		return false
	}
	account.writtenOff = true
	for event := range account.live {
		account.share(event, -1)
	}
	account.live = nil
	account.shareSmall(-account.smallLiveBytes)
	account.apply(actors.Memory{}.Minus(account.held))
	return true
}

func (account *account) apply(change actors.Memory) {
	account.held = account.held.Plus(change)
	account.network.bytes.Add(change.Own + change.Results + change.Reserved)
	account.budget.own.Add(change.Own)
	account.budget.results.Add(change.Results)
	account.budget.reserved.Add(change.Reserved)
}

func (account *account) holding() actors.Memory {
	account.mutex.Lock()
	defer account.mutex.Unlock()
	return account.held
}
