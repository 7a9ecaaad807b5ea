package explore

// removal takes a repository, a person or an event away while there is
// something to lose, and usually brings it back.
func (a *author) removal() {
	owner, identifier := a.member()
	for range a.IntN(4) {
		pick(a, a.report, a.comment, a.propose)()
	}
	repository, event := owner+"/"+identifier, pick(a, a.events...).name
	back := func() { a.announce(owner, identifier, "") }
	switch way := a.IntN(9); {
	case way < 2:
		a.event("D", owner, "deletes "+a.announce(owner, identifier, "")+a.maybe(2, "by address"), a.origin())
	case way < 4:
		a.announce(owner, identifier, " elsewhere")
	case way < 7 && (len(a.nodes) == 0 || a.linked):
		subject := pick(a, owner, repository, pick(a, a.people...), event)
		a.say("operator bans %s", subject)
		back = func() { a.say("operator unbans %s", subject) }
	case way < 8 && len(a.nodes) == 0:
		a.say("operator purges %s", pick(a, repository, event))
	case way < 8 && a.linked: // the purge of a repository stays on its node
		a.say("operator purges %s", event)
	default:
		a.event("V", pick(a, owner, pick(a, a.people...)), "vanishes", a.origin())
	}
	for range a.IntN(3) {
		pick(a, a.report, a.comment, a.update, a.nodeFault)()
	}
	if !a.oneIn(4) {
		back()
	}
}
