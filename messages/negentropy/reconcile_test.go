package negentropy_test

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nbd-wtf/go-nostr"
	theirs "github.com/nbd-wtf/go-nostr/nip77/negentropy"
	"github.com/nbd-wtf/go-nostr/nip77/negentropy/storage/vector"

	"graspd/messages/negentropy"
	"graspd/messages/wire"
)

// pair is what a client and a server have, and how they differ.
type pair struct {
	client, server         []negentropy.Item
	onlyClient, onlyServer []wire.ID
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// newPair gives ids a common start of sharedBytes, and times up to seconds.
func newPair(random *rand.Rand, seconds int64, sharedBytes int) (p pair) {
	clientLacks, serverLacks := pick(random, 0, 0.002, 0.1, 0.5, 1), pick(random, 0, 0.002, 0.1, 0.5, 1)
	for range random.IntN(pick(random, 3, 70, 600, 4000)) {
		item := negentropy.Item{CreatedAt: wire.Timestamp(random.Int64N(seconds))}
		for i := sharedBytes; i < len(item.ID); i++ {
			item.ID[i] = byte(random.Uint32())
		}
		atClient, atServer := random.Float64() >= clientLacks, random.Float64() >= serverLacks
		switch {
		case atClient && atServer:
			p.client, p.server = append(p.client, item), append(p.server, item)
		case atClient:
			p.client, p.onlyClient = append(p.client, item), append(p.onlyClient, item.ID)
		case atServer:
			p.server, p.onlyServer = append(p.server, item), append(p.onlyServer, item.ID)
		}
	}
	return p
}

func sameIDs(t *testing.T, seed uint64, got, want []wire.ID) {
	t.Helper()
	got = slices.Compact(slices.SortedFunc(slices.Values(got), wire.ID.Compare))
	if want = slices.SortedFunc(slices.Values(want), wire.ID.Compare); !slices.Equal(got, want) {
		t.Fatalf("seed %d: the %d ids found are not the %d that differ", seed, len(got), len(want))
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const mostRounds = 1000

// run plays the client to the end.
func run(t *testing.T, client *negentropy.Set, maxBytes int, answer func([]byte) []byte) (need []wire.ID, rounds int) {
	t.Helper()
	message := client.Open()
	if len(message) > 1100 {
		t.Fatalf("the first message has %d bytes", len(message))
	}
	for ; message != nil; rounds++ {
		next, more, err := client.Continue(answer(message), maxBytes)
		if err != nil || len(next) > maxBytes || rounds > mostRounds {
			t.Fatalf("round %d: %d of %d bytes, error %v", rounds, len(next), maxBytes, err)
		}
		message, need = next, append(need, more...)
	}
	return need, rounds
}

func answering(t *testing.T, server *negentropy.Set, maxBytes int) func([]byte) []byte {
	return func(message []byte) []byte {
		answer := must(server.Answer(message, maxBytes))
		if len(answer) > maxBytes {
			t.Fatalf("the answer has %d of %d bytes", len(answer), maxBytes)
		}
		return answer
	}
}

func TestTheClientNeedsExactlyWhatItLacks(t *testing.T) {
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		p := newPair(random, pick[int64](random, 1, 5, 100_000, math.MaxInt64), pick(random, 0, 0, 26))
		limit := func() int { return negentropy.MinBytes + random.IntN(pick(random, 1, 100, 3000, 1<<20)) }
		need, _ := run(t, negentropy.NewSet(p.client), limit(), answering(t, negentropy.NewSet(p.server), limit()))
		sameIDs(t, seed, need, p.onlyServer)
	}
}

func numbered(count int) []negentropy.Item {
	random := rand.NewChaCha8([32]byte{})
	items := make([]negentropy.Item, count)
	for i := range items {
		items[i].CreatedAt = wire.Timestamp(i / 3)
		_, _ = random.Read(items[i].ID[:])
	}
	return items
}

func TestASmallDifferenceTakesFewRounds(t *testing.T) {
	items := numbered(50_000)
	server := answering(t, negentropy.NewSet(items), 30_000)
	if need, rounds := run(t, negentropy.NewSet(items), 30_000, server); len(need) != 0 || rounds != 1 {
		t.Errorf("equal sets: %d ids in %d rounds", len(need), rounds)
	}
	need, rounds := run(t, negentropy.NewSet(items[1:]), 30_000, server)
	if !slices.Equal(need, []wire.ID{items[0].ID}) || rounds != 2 {
		t.Errorf("one missing: %d ids in %d rounds", len(need), rounds)
	}
}

func TestASetIsItsOwnCopyInItsOwnOrder(t *testing.T) {
	items := numbered(100)
	want := negentropy.NewSet(items).Open()
	items = append(items, items[7], items[50])
	slices.Reverse(items)
	set := negentropy.NewSet(items)
	clear(items)
	if set.Len() != 100 || !slices.Equal(set.Open(), want) {
		t.Errorf("the set has %d items, and opens with %x", set.Len(), set.Open())
	}
}

// goNostr returns the other implementation, and a function that collects what a client of it reports.
func goNostr(items []negentropy.Item, maxBytes int) (*theirs.Negentropy, func(chan string) []wire.ID) {
	storage := vector.New()
	for _, item := range items {
		storage.Insert(nostr.Timestamp(item.CreatedAt), item.ID.String())
	}
	storage.Seal()
	other := theirs.New(storage, maxBytes)
	other.Haves, other.HaveNots = make(chan string, 1<<15), make(chan string, 1<<15)
	return other, func(reported chan string) (ids []wire.ID) {
		for id := range reported {
			ids = append(ids, must(wire.ParseID(id)))
		}
		return ids
	}
}

func TestGoNostrAsTheServer(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		p := newPair(random, pick[int64](random, 1, 5, 2_000_000_000), 0)
		server, _ := goNostr(p.server, pick(random, 0, 4096))
		need, _ := run(t, negentropy.NewSet(p.client), pick(random, negentropy.MinBytes, 30_000), func(message []byte) []byte {
			return must(hex.DecodeString(must(server.Reconcile(hex.EncodeToString(message)))))
		})
		sameIDs(t, seed, need, p.onlyServer)
	}
}

func TestGoNostrAsTheClient(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 2))
		p := newPair(random, pick[int64](random, 1, 5, 2_000_000_000), 0)
		client, collect := goNostr(p.client, pick(random, 0, 4096))
		answer := answering(t, negentropy.NewSet(p.server), pick(random, negentropy.MinBytes, 30_000))
		for message, rounds := client.Start(), 0; message != ""; rounds++ {
			if rounds > mostRounds {
				t.Fatalf("seed %d never ends", seed)
			}
			message = must(client.Reconcile(hex.EncodeToString(answer(must(hex.DecodeString(message))))))
		}
		sameIDs(t, seed, collect(client.HaveNots), p.onlyServer)
		sameIDs(t, seed, collect(client.Haves), p.onlyClient)
	}
}

// Wrong fingerprints would still find every difference, only slowly.
func TestFingerprintsAndBoundsAreGoNostrsByteForByte(t *testing.T) {
	for _, count := range []int{0, 1, 31, 32, 47, 48, 1000, 3000} {
		items := numbered(count)
		other, _ := goNostr(items, 0)
		if got, want := hex.EncodeToString(negentropy.NewSet(items).Open()), other.Start(); got != want {
			t.Errorf("%d items:\n got %s\nwant %s", count, got, want)
		}
	}
}
