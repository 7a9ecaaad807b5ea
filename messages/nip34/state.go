package nip34

import (
	"fmt"
	"strings"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// State is a maintainer's word on what a repository's branches and tags point at.
type State struct {
	Event      *wire.Event
	Identifier Identifier
	// Refs has an empty Head if the state names no default branch.
	Refs Refs
}

// ParseState reads an event of kind 30618.
func ParseState(event *wire.Event) (*State, error) {
	state := &State{Event: event, Identifier: Identifier(event.Value("d")), Refs: Refs{Tips: map[RefName]ObjectID{}}}
	if state.Identifier == "" {
		return nil, errNoIdentifier
	}
	for _, tag := range event.Tags {
		// Names ending in ^{} say what an annotated tag points at, which git works out itself.
		if len(tag) == 0 || !RefName(tag[0]).Stated() || strings.HasSuffix(tag[0], "^{}") {
			continue
		}
		if err := state.addRef(tag); err != nil {
			return nil, err
		}
	}
	for _, name := range state.Refs.Names() {
		for folder := range name.folders() {
			if _, taken := state.Refs.Tips[folder]; taken {
				return nil, fmt.Errorf("git cannot hold both %s and %s", folder, name)
			}
		}
	}
	var err error
	if state.Refs.Head, err = parseHead(event.Value("HEAD")); err != nil {
		return nil, err
	}
	return state, nil
}

func (state *State) addRef(tag []string) error {
	name, err := ParseRefName(tag[0])
	if err != nil {
		return err
	}
	if _, repeated := state.Refs.Tips[name]; repeated {
		return nil
	}
	if len(state.Refs.Tips) == limits.StateRefs {
		return fmt.Errorf("a state may have at most %d refs", limits.StateRefs)
	}
	if len(tag) < 2 {
		return fmt.Errorf("%s has no object id", name)
	}
	if state.Refs.Tips[name], err = ParseObjectID(tag[1]); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func parseHead(text string) (RefName, error) {
	// A detached HEAD is a fact about the signer's working copy, not a default branch.
	if _, err := ParseObjectID(text); err == nil || text == "" {
		return "", nil
	}
	target, symbolic := strings.CutPrefix(text, "ref: ")
	if name, err := ParseRefName(target); err == nil && symbolic && name.Branch() {
		return name, nil
	}
	return "", fmt.Errorf(`HEAD must be "ref: refs/heads/<branch>", not %s`, wire.Excerpt(text))
}

// Command is one ref update of a push. The value it replaces never matters, so it is left out.
type Command struct {
	Name RefName
	// Target is empty for a deletion.
	Target ObjectID
}

// Agrees reports whether the state has the ref as the command would leave it.
func (state *State) Agrees(command Command) bool {
	return state.Refs.Tips[command.Name] == command.Target
}
