package explore

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// event says a line that signs an event, and returns the event's name.
func (a *author) event(initial, who, words, origin string) string {
	name := fmt.Sprint(initial, len(a.events)+1)
	a.events = append(a.events, namedEvent{name: name, who: who})
	a.date += pick(a, 0, 1, 1, 1) // some fall in the same second
	date := a.date
	if a.oneIn(12) {
		date += pick(a, -3600, -30, 30, 890, 1000)
	}
	expiring := a.maybe(40, "expiring "+(a.expiry/2).String())
	a.say("%s %s dated %ds%s%s as %s", who, words, date, expiring, origin, name)
	return name
}

func (a *author) origin() string { return a.maybe(3, "synced") }

// some picks one of the choices or more, in any order.
func (a *author) some(choices []string) (chosen []string) {
	for _, at := range a.Perm(len(choices))[:1+a.IntN(len(choices))] {
		chosen = append(chosen, choices[at])
	}
	return chosen
}

// member picks an identifier and, nearly always, someone who has announced it.
func (a *author) member() (who, identifier string) {
	identifier = pick(a, a.identifiers...)
	if a.oneIn(12) {
		return pick(a, a.people...), identifier
	}
	return pick(a, a.teams[identifier]...), identifier
}

func (a *author) announce(who, identifier, roles string) (name string) {
	if !slices.Contains(a.teams[identifier], who) {
		a.teams[identifier] = append(a.teams[identifier], who)
	}
	on := " on " + strings.Join(a.some(a.servers), " ") + a.maybe(5, pick(a, a.servers...)+"/mirror")
	if a.oneIn(8) {
		on = ""
	}
	if len(a.nodes) > 0 && !strings.Contains(roles, "elsewhere") {
		seldom := 5
		if a.linked {
			seldom = 2
		}
		on += a.maybe(seldom, "naming "+strings.Join(a.some(a.nodes), " "))
	}
	return a.event("A", who, "announces "+identifier+on+roles, a.origin())
}

func (a *author) refs() (refs []string) {
	for _, name := range a.some([]string{"main", "next", "tags/v1"}) {
		refs = append(refs, name+"="+pick(a, a.commits...))
	}
	return refs
}

func (a *author) sign(who, identifier string, refs []string, origin string) {
	a.event("S", who, "signs "+identifier+" "+strings.Join(refs, " ")+a.maybe(3, "head "+pick(a, "main", "next")), origin)
}

func (a *author) push(who, identifier string, refs []string) {
	taking := a.maybe(3, "taking "+pick(a, time.Second, 20*time.Second, a.expiry+time.Minute).String())
	a.say("%s pushes %s/%s %s%s%s", who, pick(a, who, pick(a, a.teams[identifier]...)), identifier, strings.Join(refs, " "), taking, a.maybe(12, "broken"))
}

// stock spreads the refs' commits over the servers.
func (a *author) stock(identifier string, refs []string) {
	for _, ref := range refs {
		_, commit, _ := strings.Cut(ref, "=")
		for _, server := range pick(a, a.some(a.servers), a.some(a.servers)[:1]) {
			a.say("%s%s has %s %s", server, strings.TrimSpace(a.maybe(8, "/mirror")), identifier, commit)
		}
	}
}

func (a *author) found(identifier string) {
	who, refs := pick(a, a.people...), a.refs()
	a.introduce(a.announce(who, identifier, ""))
	a.sign(who, identifier, refs, a.origin())
	if a.oneIn(3) {
		a.stock(identifier, refs)
	} else if !a.oneIn(6) {
		a.push(who, identifier, refs)
	}
}

func (a *author) update() {
	who, identifier := a.member()
	refs := a.refs()
	if a.sign(who, identifier, refs, ""); a.oneIn(10) {
		refs = a.refs()
	}
	a.push(who, identifier, refs)
}

func (a *author) updateElsewhere() {
	who, identifier := a.member()
	refs := a.refs()
	if !a.oneIn(4) {
		a.stock(identifier, refs)
	}
	a.sign(who, identifier, refs, a.origin())
}

func (a *author) partialPush() {
	who, identifier := a.member()
	refs := a.refs()
	a.sign(who, identifier, refs, "")
	a.push(who, identifier, append(refs[:1:1], strings.Fields(a.maybe(3, "old="))...))
	if a.oneIn(2) {
		a.stock(identifier, refs[1:])
	}
}

func (a *author) burst() {
	who, identifier := a.member()
	for range pick(a, 2, 3, 3, 3, 3, 20) {
		a.sign(who, identifier, a.refs(), " synced")
	}
	a.stock(identifier, a.refs())
}

// team has two people list each other, as equals or under a lead.
func (a *author) team() {
	who, identifier := a.member()
	partner := pick(a, a.people...)
	if a.oneIn(4) {
		a.announce(who, identifier, " leading "+who+" listing "+partner)
		a.announce(partner, identifier, " leading "+who+a.maybe(3, "elsewhere"))
		return
	}
	a.announce(who, identifier, " listing "+partner+a.maybe(2, strings.Join(a.teams[identifier], " ")))
	a.announce(partner, identifier, " listing "+who+a.maybe(3, "elsewhere"))
}

// reannounce changes roles at random, which mostly takes authority away.
func (a *author) reannounce() {
	who, identifier := a.member()
	roles := a.maybe(8, "elsewhere")
	for _, role := range []string{"listing", "leading", "moderating", "ended"} {
		roles += a.maybe(5, role+" "+pick(a, a.people...))
	}
	a.announce(who, identifier, roles)
}

func (a *author) propose() {
	owner, identifier := a.member()
	who, commit, fork := pick(a, a.people...), pick(a, a.commits...), pick(a, a.servers...)+"/fork"
	otherOwner, otherIdentifier := a.member()
	targets := owner + "/" + identifier + a.maybe(3, otherOwner+"/"+otherIdentifier)
	ref := []string{fmt.Sprintf("nostr/P%d=%s", len(a.events)+1, pick(a, commit, commit, commit, pick(a, a.commits...)))}
	route := a.IntN(4)
	if route == 0 {
		a.push(owner, identifier, ref)
	}
	a.event("P", who, "proposes "+commit+" to "+targets+" on "+fork, a.origin())
	switch route {
	case 1:
		a.push(owner, identifier, ref)
	case 2:
		a.say("%s has %s %s", fork, identifier, commit)
	}
}

func (a *author) upload() {
	owner, identifier := a.member()
	a.push(owner, identifier, []string{"nostr/" + pick(a, "never", "nobody") + "=" + pick(a, a.commits...)})
}

func (a *author) report() {
	owner, identifier := a.member()
	a.event("I", pick(a, a.people...), "reports to "+owner+"/"+identifier, a.origin())
}

func (a *author) comment() {
	a.event("C", pick(a, a.people...), "comments on "+pick(a, a.events[len(a.events)-1], pick(a, a.events...)).name, a.origin())
}

func (a *author) delete() {
	target := a.events[max(0, len(a.events)-1-a.IntN(6))]
	byAddress := ""
	if strings.ContainsAny(target.name, "AS") {
		byAddress = a.maybe(3, "by address")
	}
	a.event("D", pick(a, target.who, target.who, target.who, pick(a, a.people...)), "deletes "+target.name+byAddress, a.origin())
}

func (a *author) listen() {
	who, identifier := a.member()
	if a.oneIn(3) {
		a.say("%s %s", who, pick(a, "leaves", "clones "+identifier))
		return
	}
	// Subscribing while events are being stored is where a gap or a repeat would be.
	a.say("%s leaves", who)
	a.race(0, func() {
		a.comment()
		a.update()
		a.say("%s subscribes", who)
		a.comment()
	})
}

// crowd has every identifier wait for a domain, perhaps past its expiry.
func (a *author) crowd() {
	server := pick(a, a.servers...)
	a.say("%s is throttling %s", server, pick(a, time.Minute, a.expiry+time.Minute))
	for _, identifier := range a.identifiers {
		a.sign(pick(a, a.teams[identifier]...), identifier, a.refs(), " synced")
	}
	a.race(time.Second, func() { a.say("%s is up", server) })
	a.updateElsewhere()
}

// photoFinish has a fetch outlast its state's time, and end while the node is busy with something else.
func (a *author) photoFinish() {
	who, identifier := a.member()
	server, commit := pick(a, a.servers...), pick(a, a.commits...)
	a.say("%s has %s %s", server, identifier, commit)
	a.say("%s is streaming %s", server, a.expiry)
	a.sign(who, identifier, []string{"main=" + commit}, " synced")
	a.race(a.expiry+500*time.Millisecond, func() { a.sign(who, identifier, a.refs(), "") })
	a.say("%s is up", server)
}

func (a *author) serverFault() {
	a.say("%s is %s", pick(a, a.servers...),
		pick(a, "up", "down", "slow 3s", "slow 10s", "streaming 20s", "streaming 5m", "stalled", "stalled", "lying", "garbled", "throttling 90s", "throttling 0s"))
	a.updateElsewhere()
}

// nodeFault is followed by something for it to interrupt.
func (a *author) nodeFault() {
	after := ""
	switch a.IntN(6) {
	case 0, 1:
		point := pick(a, "", " after objects", " after refs", " after commit", " after broadcast", fmt.Sprintf(" in %d steps", 1+a.IntN(40)))
		a.say("node crashes%s%s", point, a.maybe(3, "for "+pick(a, "1s", "40s", "35m")))
	case 2, 3:
		a.say("%s panics in %d steps", pick(a, "repo", "repo", "domain", "release", "feed", "client", "peer", "roster"), 1+a.IntN(pick(a, 4, 30)))
	case 4:
		a.say("disk is full")
		after = "disk is fine"
	default:
		a.say("disk is slow %s", pick(a, "100ms", "2s"))
	}
	if pick(a, a.update, a.updateElsewhere, a.propose, a.delete, a.team)(); after != "" && !a.oneIn(4) {
		a.say("%s", after)
	}
}
