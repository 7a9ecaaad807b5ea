package score

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSidesTakeTurnsAndAreJudgedByTheirMedians(t *testing.T) {
	var order string
	side := func(name string, rates ...float64) Side {
		return Side{name, func() (sample Sample, _ error) {
			order += name
			sample.PerSecond, rates = rates[0], rates[1:]
			return sample, nil
		}}
	}
	report := Report{Rounds: 3}
	err := report.Contest(Target{"ingest", PerSecond, 1.2, 2}, func() { order += "|" }, side("a", 9000, 150, 100), side("b", 1, 200, 100))
	if err != nil || order != "|ab|ba|ab" {
		t.Fatalf("ran %s: %v", order, err)
	}
	report.Compare(Target{"list", CPUSeconds, 0.1, 0.02}, 0.0001, 0.002)
	report.Compare(Target{"unmeasured", CPUSeconds, 0.1, 0.02}, 0, 0.002)
	report.Bound(Target{"empty", Bytes, 50e6, 0}, 51e6)

	var table strings.Builder
	if err := report.Print(&table); err != nil {
		t.Fatal(err)
	}
	_, verdicts, _ := strings.Cut(table.String(), "AIM\n")
	want := `ingest 150/s 100/s 1.50× ≥ 1.20× met ≥ 2.00× MISSED
		list 100 µs CPU 2 ms CPU 1/20 ≤ 1/10 met ≤ 1/50 MISSED
		empty 51 MB - - ≤ 50 MB MISSED -`
	if !slices.Equal(strings.Fields(verdicts), strings.Fields(want)) {
		t.Errorf("got\n%s\nwant\n%s", verdicts, want)
	}
}

func TestPercentiles(t *testing.T) {
	var waits []time.Duration
	for wait := time.Duration(200); wait > 0; wait-- {
		waits = append(waits, wait)
	}
	sample, err := Time(t.Context(), 0, func() ([]time.Duration, error) { return waits, nil })
	if err != nil || sample.P50 != 100 || sample.P99 != 198 {
		t.Errorf("got %+v, %v", sample, err)
	}
}
