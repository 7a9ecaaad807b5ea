package linked

import (
	"fmt"
	"strings"

	"graspd/messages/wire"
)

// Find returns the peer with a name, or says which names there are.
func Find(peers []Peer, name Name) (Peer, error) {
	var names []string
	for _, peer := range peers {
		if peer.Name == name {
			return peer, nil
		}
		names = append(names, string(peer.Name))
	}
	if len(names) == 0 {
		return Peer{}, fmt.Errorf("no linked node is called %s: --link-peers is not set", wire.Excerpt(string(name)))
	}
	return Peer{}, fmt.Errorf("no linked node is called %s: --link-peers has %s", wire.Excerpt(string(name)), strings.Join(names, ", "))
}
