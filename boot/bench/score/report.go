package score

import "fmt"

// Report is all that a run found.
type Report struct {
	Seed     uint64    `json:"seed"`
	Scale    float64   `json:"scale"`
	Rounds   int       `json:"rounds"`
	Cores    int       `json:"cores"`
	Timings  []Timing  `json:"timings"`
	Verdicts []Verdict `json:"verdicts"`
}

// Timing is how one server did at one kind of work.
type Timing struct {
	Work   string   `json:"work"`
	Server string   `json:"server"`
	Median Sample   `json:"median"`
	Rounds []Sample `json:"rounds"`
}

// Size scales a count, to no less than one.
func (report *Report) Size(full int) int { return max(int(float64(full)*report.Scale), 1) }

// Side is one of the servers in a race.
type Side struct {
	Name string
	Run  func() (Sample, error)
}

// Race runs each side once in each round, after prepare if that is not nil, and returns
// their medians. They take turns to go first, so that drift in the machine favours none.
func (report *Report) Race(work string, prepare func(), sides ...Side) ([]Sample, error) {
	samples := make([][]Sample, len(sides))
	for round := range report.Rounds {
		if prepare != nil {
			prepare()
		}
		for turn := range sides {
			side := (round + turn) % len(sides)
			sample, err := sides[side].Run()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", sides[side].Name, err)
			}
			samples[side] = append(samples[side], sample)
		}
	}
	medians := make([]Sample, len(sides))
	for i, side := range sides {
		medians[i] = Median(samples[i])
		report.Timings = append(report.Timings, Timing{work, side.Name, medians[i], samples[i]})
	}
	return medians, nil
}

// Contest is a race whose first side is judged against its second, if it has one.
func (report *Report) Contest(target Target, prepare func(), sides ...Side) error {
	medians, err := report.Race(target.Name, prepare, sides...)
	if len(medians) > 1 {
		report.Compare(target, target.Unit.Of(medians[0]), target.Unit.Of(medians[1]))
	}
	return err
}
