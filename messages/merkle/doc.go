// Package merkle commits to a set of event ids with one hash, and proves what
// the set has, or how it changed, within a range of ids. It does no I/O, and a
// tree never changes once it is made.
//
// # Hashes
//
// The tree is a binary trie over the bits of the ids, highest first. The hash
// of the ids that share a prefix is:
//
//	no ids:      32 zero bytes
//	1 to 32 ids: SHA-256(0x00, the ids in order)                        a leaf
//	more:        SHA-256(0x01, hash of prefix+0, hash of prefix+1)      a branch
//
// The root is the hash for the empty prefix, so it depends on the set alone.
//
// # Proofs
//
// A proof begins with SHA-256(0x02, from, to, first, last), which names the
// question that it answers. Prover and verifier then walk down both trees at
// once, in order of id, and pass over each prefix that is outside the range or
// has the same hash in both. For every other prefix the proof has a step:
//
//	0x01, the older tree's node, the newer tree's node
//
// A node is left out if the verifier knows it: it is empty, or part of a leaf
// that was shown further up. Where neither node is a branch, their difference
// is the change. In place of any step that does not cover the range's first id
// there may be a final 0x00: the proof is cut short before that prefix.
//
// A node is one byte, 0 for a branch or else the number of ids, and then its
// 32-byte words: two hashes, or the ids. If the step's other node is known by
// then and has the word, it is spelled as one byte, its first position there
// counted from 1. Otherwise it is 0x00 and the word.
//
// Each node is checked against a hash that is already trusted, so a verifier
// stops at the first false one.
package merkle
