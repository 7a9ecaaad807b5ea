// Package score times work, and judges the figures against their targets. It must
// never call a target met that was not measured.
package score

import (
	"context"
	"errors"
	"slices"
	"time"

	"graspd/boot/bench/process"
)

// Sample is one run of a workload on one server. What was not measured is zero.
type Sample struct {
	PerSecond float64       `json:"per_second"`
	P50       time.Duration `json:"p50_ns"`
	P99       time.Duration `json:"p99_ns"`
	// ServerCPU and GeneratorCPU are for one operation.
	ServerCPU     time.Duration `json:"server_cpu_ns,omitzero"`
	GeneratorCPU  time.Duration `json:"generator_cpu_ns,omitzero"`
	ResidentBytes int           `json:"resident_bytes,omitzero"`
	PrivateBytes  int           `json:"private_bytes,omitzero"`
}

// Time runs work, which returns how long each of its operations took. What the server
// goes on to do after its last answer counts as its CPU time, and delays no other sample.
func Time(ctx context.Context, server process.ID, work func() ([]time.Duration, error)) (Sample, error) {
	const patience = 3 * time.Second
	serverBefore, err := server.Settle(ctx, patience)
	if err != nil {
		return Sample{}, err
	}
	ownBefore, _ := process.Self().OwnCPU() // zero where it cannot be read
	began := time.Now()
	waits, err := work()
	elapsed := time.Since(began)
	if err != nil {
		return Sample{}, err
	}
	ownAfter, _ := process.Self().OwnCPU()
	memory, memoryErr := server.Memory()
	serverAfter, err := server.Settle(ctx, patience)

	slices.Sort(waits)
	count := len(waits)
	return Sample{
		PerSecond: float64(count) / elapsed.Seconds(), P50: waits[(count-1)/2], P99: waits[(count*99-1)/100],
		ServerCPU: (serverAfter - serverBefore) / time.Duration(count), GeneratorCPU: (ownAfter - ownBefore) / time.Duration(count),
		ResidentBytes: memory.ResidentBytes, PrivateBytes: memory.PrivateBytes,
	}, errors.Join(memoryErr, err)
}

// Serially is work for Time that repeats one operation.
func Serially(count int, operation func() error) func() ([]time.Duration, error) {
	return func() ([]time.Duration, error) {
		waits := make([]time.Duration, count)
		for i := range waits {
			began := time.Now()
			if err := operation(); err != nil {
				return nil, err
			}
			waits[i] = time.Since(began)
		}
		return waits, nil
	}
}

// Median takes the median of each figure by itself.
func Median(samples []Sample) Sample {
	return Sample{
		PerSecond:     median(samples, func(sample Sample) float64 { return sample.PerSecond }),
		P50:           median(samples, func(sample Sample) time.Duration { return sample.P50 }),
		P99:           median(samples, func(sample Sample) time.Duration { return sample.P99 }),
		ServerCPU:     median(samples, func(sample Sample) time.Duration { return sample.ServerCPU }),
		GeneratorCPU:  median(samples, func(sample Sample) time.Duration { return sample.GeneratorCPU }),
		ResidentBytes: median(samples, func(sample Sample) int { return sample.ResidentBytes }),
		PrivateBytes:  median(samples, func(sample Sample) int { return sample.PrivateBytes }),
	}
}

func median[Figure int | float64 | time.Duration](samples []Sample, figure func(Sample) Figure) Figure {
	figures := make([]Figure, len(samples))
	for i, sample := range samples {
		figures[i] = figure(sample)
	}
	slices.Sort(figures)
	return (figures[(len(figures)-1)/2] + figures[len(figures)/2]) / 2
}
