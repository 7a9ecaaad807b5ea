package score

// Unit is what a figure counts.
type Unit string

// More is better of PerSecond, and less of the others.
const (
	PerSecond  Unit = "per second"
	Seconds    Unit = "seconds"
	CPUSeconds Unit = "CPU seconds"
	Bytes      Unit = "bytes"
	Count      Unit = "count"
)

// Of is the figure of a sample that is compared in this unit.
func (unit Unit) Of(sample Sample) float64 {
	switch unit {
	case PerSecond:
		return sample.PerSecond
	case CPUSeconds:
		return sample.ServerCPU.Seconds()
	default:
		return sample.P50.Seconds()
	}
}

// Target is what a figure should come to. Reach is required, and Aim hoped for; either may be zero for none.
type Target struct {
	Name  string  `json:"name"`
	Unit  Unit    `json:"unit"`
	Reach float64 `json:"reach,omitzero"`
	Aim   float64 `json:"aim,omitzero"`
}

// Verdict is a figure beside its target. The target bounds the ratio if there is a baseline, and else the value.
type Verdict struct {
	Target
	Value    float64 `json:"value"`
	Baseline float64 `json:"baseline,omitzero"`
	Ratio    float64 `json:"ratio,omitzero"`
	ReachMet *bool   `json:"reach_met,omitzero"`
	AimMet   *bool   `json:"aim_met,omitzero"`
}

// Compare judges a ratio. If either figure was not measured, it judges nothing.
func (report *Report) Compare(target Target, value, baseline float64) {
	if value > 0 && baseline > 0 {
		report.judge(Verdict{Target: target, Value: value, Baseline: baseline, Ratio: value / baseline}, value/baseline)
	}
}

// Bound judges a figure by itself.
func (report *Report) Bound(target Target, value float64) {
	report.judge(Verdict{Target: target, Value: value}, value)
}

func (report *Report) judge(verdict Verdict, figure float64) {
	met := func(bound float64) *bool {
		switch {
		case bound == 0:
			return nil
		case verdict.Unit == PerSecond:
			return new(figure >= bound)
		default:
			return new(figure <= bound)
		}
	}
	verdict.ReachMet, verdict.AimMet = met(verdict.Reach), met(verdict.Aim)
	report.Verdicts = append(report.Verdicts, verdict)
}
