package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"graspd/messages/linked"
	"graspd/messages/wire"
)

const (
	linkListenSetting = "link-listen"
	linkPeersSetting  = "link-peers"
	linkPort          = "9473"
)

var (
	peerNamePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]{0,63}$`)
	hostPattern     = regexp.MustCompile(`^[\w.-]*$`)
)

func linkListen(field *string) value {
	return value{
		placeholder: "host:port", initial: *field, expected: "a host or host:port, such as 0.0.0.0 or [::]:" + linkPort,
		set: func(text string) bool {
			host, port, ok := splitLinkAddress(text)
			*field = net.JoinHostPort(host, port)
			return ok
		},
	}
}

// splitLinkAddress takes a host with or without a port. The host may be empty, and the port zero.
func splitLinkAddress(text string) (host, port string, ok bool) {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		if host, port, err = net.SplitHostPort(text + ":" + linkPort); err != nil {
			host, port = text, linkPort // IPv6 without brackets, or else nothing valid
		}
	}
	_, ipErr := netip.ParseAddr(host)
	number, portErr := strconv.ParseUint(port, 10, 16)
	// A port alone would pass for a host's name.
	named := hostPattern.MatchString(host) && (host == "" || strings.Trim(host, "0123456789.") != "")
	return host, strconv.FormatUint(number, 10), portErr == nil && (ipErr == nil || named)
}

func linkPeers(field *[]linked.Peer) value {
	return value{
		placeholder: "list", list: true, initial: joined(*field, showPeer),
		expected: "entries that are each name:role:key or name:role:key@host:port",
		set: func(text string) bool {
			peers, err := parsePeers(text)
			*field = peers
			return err == nil
		},
		complain: func(text string) error {
			_, err := parsePeers(text)
			return errors.New(withoutKeys(err.Error()))
		},
	}
}

func showPeer(peer linked.Peer) string {
	entry := fmt.Sprintf("%s:%s:%s", peer.Name, peer.Role, peer.Key)
	if peer.Address != "" {
		entry += "@" + peer.Address
	}
	return entry
}

func parsePeers(text string) (peers []linked.Peer, err error) {
	for _, entry := range items(text) {
		peer, err := parsePeer(entry)
		if err != nil {
			return nil, fmt.Errorf("entry %s: %w", wire.Excerpt(entry), err)
		}
		for _, earlier := range peers {
			if earlier.Name == peer.Name {
				return nil, fmt.Errorf("two entries have the name %q", peer.Name)
			} else if earlier.Key == peer.Key {
				return nil, fmt.Errorf("%q and %q have the same key, but each node needs its own", earlier.Name, peer.Name)
			}
		}
		peers = append(peers, peer)
	}
	return peers, nil
}

func parsePeer(entry string) (peer linked.Peer, err error) {
	who, address, dialled := strings.Cut(entry, "@")
	parts := strings.Split(who, ":")
	if len(parts) != 3 {
		return peer, errors.New("expected name:role:key or name:role:key@host:port")
	}
	if peer.Name = linked.Name(parts[0]); !peerNamePattern.MatchString(parts[0]) {
		return peer, errors.New("a name is a letter or digit, then up to 63 more, or dots, dashes or underscores")
	}
	if peer.Role, err = linked.ParseRole(parts[1]); err != nil {
		return peer, err
	}
	if peer.Key, err = linked.ParseKey(parts[2]); err != nil || !dialled {
		return peer, err
	}
	host, port, ok := splitLinkAddress(address)
	if !ok || host == "" || port == "0" {
		return peer, fmt.Errorf("%s is not a host or host:port, such as 10.0.0.2:%s or [fd00::2]:%[2]s", wire.Excerpt(address), linkPort)
	}
	peer.Address = net.JoinHostPort(host, port)
	return peer, nil
}

func linkWarnings(config *Config) (warnings []string) {
	peers := config.Node.Links.Peers
	if config.LinkListen != "" && len(peers) == 0 {
		warnings = append(warnings, linkListenSetting+" is set and "+linkPeersSetting+" is not, so every connection will be refused")
	}
	for _, peer := range peers {
		if peer.Address == "" && config.LinkListen == "" {
			warnings = append(warnings, fmt.Sprintf("the linked node %q can never connect: add @host:port to its entry in %s, or set %s",
				peer.Name, linkPeersSetting, linkListenSetting))
		}
	}
	return warnings
}
