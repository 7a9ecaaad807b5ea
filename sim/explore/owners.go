package explore

import (
	"slices"
	"strings"
)

// shareEvery is the share of seeds whose stories dwell on several owners of one identifier.
const shareEvery = 3

// ownerEpisodes are those in which owners with repositories and states of their own meet and part.
func (a *author) ownerEpisodes() []func() {
	return []func(){a.namesake, a.updateOwn, a.merge, a.merge, a.merge, a.part}
}

// outsider picks someone who has not announced the identifier or, if all have, anyone.
func (a *author) outsider(identifier string) string {
	outsiders := slices.DeleteFunc(slices.Clone(a.people), func(who string) bool { return slices.Contains(a.teams[identifier], who) })
	if len(outsiders) == 0 {
		return pick(a, a.people...)
	}
	return pick(a, outsiders...)
}

// namesake starts a repository that has nothing but its identifier in common with the others.
func (a *author) namesake() {
	identifier := pick(a, a.identifiers...)
	a.startOwn(a.outsider(identifier), identifier)
}

func (a *author) startOwn(who, identifier string) {
	a.introduce(a.announce(who, identifier, ""))
	a.publishOwn(who, identifier)
}

func (a *author) updateOwn() { a.publishOwn(a.member()) }

// publishOwn signs a state, and supplies its objects to its author's own repository.
func (a *author) publishOwn(who, identifier string) {
	refs := a.refs()
	a.sign(who, identifier, refs, a.origin())
	if a.oneIn(6) {
		a.stock(identifier, refs)
		return
	}
	a.say("%s pushes %s/%s %s", who, who, identifier, strings.Join(refs, " "))
}

// merge gives one owner authority over another's repository when both have states, which seldom agree.
func (a *author) merge() {
	who, identifier := a.member()
	partner := pick(a, a.teams[identifier]...)
	if partner == who {
		partner = a.outsider(identifier)
		a.startOwn(partner, identifier)
	}
	invitation, acceptance := " listing "+partner+a.maybe(3, pick(a, a.teams[identifier]...)), " listing "+who
	if a.oneIn(4) {
		invitation, acceptance = " leading "+who+" listing "+partner, " leading "+who
	}
	steps := []func(){
		func() { a.announce(who, identifier, invitation) },
		func() { a.announce(partner, identifier, acceptance+a.maybe(6, "elsewhere")) },
	}
	if a.oneIn(2) {
		steps = append(steps, func() { a.publishOwn(pick(a, who, partner), identifier) })
	}
	for _, at := range a.Perm(len(steps)) {
		steps[at]()
	}
}

// part has an owner go back to maintaining alone, or follow another lead.
func (a *author) part() {
	who, identifier := a.member()
	a.announce(who, identifier, a.maybe(3, "leading "+pick(a, a.teams[identifier]...)))
}
