package domain_test

import (
	"fmt"
	"strconv"
	"testing"

	"graspd/messages"
	"graspd/messages/nip34"
)

// The probe is an identifier that joins the mailbox and withdraws.
func BenchmarkGrowthIdentifiersAtADomain(b *testing.B) {
	for _, size := range []int{500, 5000, 50_000} {
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			host := newBench(b, 1, 1)
			for number := range size {
				host.ask(nip34.Identifier(strconv.Itoa(number)))
			}
			for b.Loop() {
				host.Tell(messages.AskTurn{Identifier: "probe"}, messages.Withdraw{Identifier: "probe"})
				host.Take()
			}
		})
	}
}
