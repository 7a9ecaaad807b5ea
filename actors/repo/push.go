package repo

import (
	"fmt"
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// permit answers a push before its pack is read.
func (d *decision) permit(begin beginning) messages.Message {
	push := begin.Push
	allowed, err := d.judgePush(push)
	if err != nil {
		return messages.PushReport{Refusal: err.Error()}
	}
	if refusal, paused := d.loaded.Policy.CheckPaused(); paused {
		return messages.PushReport{Refusal: refusal.Reason}
	}
	missing := d.survey.missing([]nip34.Repository{push.Repository}, pushWants(push))
	permit := messages.PushPermit{Missing: objectsOf(missing), MaxBytes: d.settings.MaxPushBytes, Limit: "max-push-bytes"}
	permit.Proposed = len(allowed.stated) < len(push.Commands)
	if len(allowed.unsigned) > 0 {
		id, _ := allowed.unsigned[0].Name.PullRequest()
		permit.Upload = &id
		room, err := d.uploadRoom(push.Repository, allowed.unsigned, 0)
		if err != nil {
			return messages.PushReport{Refusal: err.Error()}
		}
		// One pack cannot be divided between its refs, so the quota covers all of it.
		if room < permit.MaxBytes {
			permit.MaxBytes, permit.Limit = room, "the quota for pull requests that have not been published"
		}
	}
	if push.Repository.PullRequests {
		if err := d.reserve(push, allowed); err != nil {
			return messages.PushReport{Refusal: err.Error()}
		}
	}
	d.plan.permitted = append(d.plan.permitted, permittedPush{Push: push, covers: d.covered(allowed, begin.at)})
	return permit
}

// covered lists what a push keeps from expiring. What was overdue when it began is
// left out, or overlapping pushes could keep it forever.
func (d *decision) covered(allowed warrant, beganAt time.Time) (ids []wire.ID) {
	ids = slices.Clone(allowed.pulls)
	if allowed.state != nil {
		ids = append(ids, allowed.state.Event.ID)
	}
	return slices.DeleteFunc(ids, func(id wire.ID) bool {
		e := d.byID[id]
		return e == nil || !e.held() || !beganAt.Before(e.Hold.ExpiresAt)
	})
}

// unfinished lists the pushes that may outlast this step.
func (d *decision) unfinished(in inputs) (pushes []messages.Push) {
	for _, begin := range in.begins {
		pushes = append(pushes, begin.Push)
	}
	for _, push := range d.underWay.pushes {
		if !slices.ContainsFunc(in.ends, func(end messages.EndPush) bool { return end.Push.Caller == push.Caller }) {
			pushes = append(pushes, push.Push)
		}
	}
	return pushes
}

// receipt is how a push stood once its objects were in.
type receipt struct {
	state *entry
	err   error
}

// receive records a push whose objects have arrived. It releases nothing itself.
func (d *decision) receive(end messages.EndPush) receipt {
	repository := end.Push.Repository
	allowed, err := d.judgePush(end.Push)
	if err == nil {
		err = d.checkArrived(end.Push)
	}
	if err == nil && len(allowed.unsigned) > 0 {
		_, err = d.uploadRoom(repository, allowed.unsigned, end.Bytes)
	}
	if err != nil {
		if end.Bytes > 0 {
			d.discard(repository, pushWants(end.Push)[0].Object, end.Bytes) // the pack is on disk all the same
		}
		return receipt{err: err}
	}
	for i, command := range allowed.unsigned {
		id, _ := command.Name.PullRequest()
		u := d.upload(repository, id)
		if u.Commit != "" && u.Commit != command.Target {
			// The bytes stay counted, since the new commit may build on the old.
			d.discard(repository, u.Commit, 0)
		}
		u.Commit, u.ExpiresAt, u.changed = command.Target, d.now.Add(d.settings.Expiry).UTC(), true
		if i == 0 {
			u.Bytes += end.Bytes
		}
	}
	if allowed.state != nil && allowed.state.held() {
		d.preview(allowed.state, allowed.stated, d.survey.Refs[repository])
	}
	return receipt{state: allowed.state}
}

func (d *decision) checkArrived(push messages.Push) error {
	repositories, wants := []nip34.Repository{push.Repository}, pushWants(push)
	if want, found := d.survey.misfit(repositories, wants); found != "" {
		return fmt.Errorf("%s must point at a commit, but %s is a %s", want.Ref, want.Object, found)
	}
	if missing := d.survey.missing(repositories, wants); len(missing) > 0 {
		return fmt.Errorf("the repository does not have %s for %s; push again", missing[0].Object, missing[0].Ref)
	}
	return nil
}

// preview makes the pushed refs of a held state show, and hunts soon for the rest.
func (d *decision) preview(e *entry, commands []nip34.Command, shown nip34.Refs) {
	hold := e.Hold
	hold.Pushed = slices.Clone(hold.Pushed)
	for _, command := range commands {
		// Anyone can make up names to delete, so only real ones are kept.
		if _, exists := shown.Tips[command.Name]; exists || command.Target != "" {
			hold.Pushed = append(hold.Pushed, command.Name)
		}
	}
	slices.Sort(hold.Pushed)
	if hold.Pushed = slices.Compact(hold.Pushed); len(hold.Pushed) > len(e.Hold.Pushed) {
		d.move(e, e.Status, hold, e.DiscardAt)
		d.prods = append(d.prods, d.now.Add(d.settings.SyncDelay))
	}
}

// reportOn answers a push once everything is decided.
func (d *decision) reportOn(received receipt) (report messages.PushReport) {
	switch e := received.state; {
	case received.err != nil:
		report.Refusal = received.err.Error()
	case e == nil || e.released || e.served():
	case e.held():
		for _, want := range d.survey.missing(d.scope(e), stateWants(e.state)) {
			report.Awaited = append(report.Awaited, want.Ref)
		}
	default:
		report.Refusal = "the state for this push was dropped: " + e.fate.Reason
	}
	return report
}
