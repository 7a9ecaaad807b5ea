package score

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// Print writes the timings and the verdicts as two tables.
func (report *Report) Print(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(cells ...string) { _, _ = fmt.Fprintln(table, strings.Join(cells, "\t")) } // Flush reports a failure
	row(fmt.Sprintf("Seed %d, scale %g, medians of %d rounds, %d cores", report.Seed, report.Scale, report.Rounds, report.Cores))
	if len(report.Timings) > 0 {
		row("\nWORK", "SERVER", "RATE", "P50", "P99", "CPU/OP", "RESIDENT", "PRIVATE", "GENERATOR CPU/OP")
	}
	for _, timing := range report.Timings {
		sample := timing.Median
		row(timing.Work, timing.Server, PerSecond.measured(sample.PerSecond), Seconds.measured(sample.P50.Seconds()),
			Seconds.measured(sample.P99.Seconds()), Seconds.measured(sample.ServerCPU.Seconds()), Bytes.measured(float64(sample.ResidentBytes)),
			Bytes.measured(float64(sample.PrivateBytes)), Seconds.measured(sample.GeneratorCPU.Seconds()))
	}
	if len(report.Verdicts) > 0 {
		row("\nTARGET", "VALUE", "BASELINE", "RATIO", "REACH", "AIM")
	}
	for _, verdict := range report.Verdicts {
		row(verdict.Name, verdict.Unit.format(verdict.Value), verdict.Unit.measured(verdict.Baseline), ratio(verdict.Ratio),
			verdict.outcome(verdict.Reach, verdict.ReachMet), verdict.outcome(verdict.Aim, verdict.AimMet))
	}
	return table.Flush()
}

func (verdict Verdict) outcome(bound float64, met *bool) string {
	if met == nil {
		return "-"
	}
	sign, text, word := "≤", verdict.Unit.format(bound), "MISSED"
	if verdict.Unit == PerSecond {
		sign = "≥"
	}
	if verdict.Ratio != 0 {
		text = ratio(bound)
	}
	if *met {
		word = "met"
	}
	return sign + " " + text + " " + word
}

func ratio(value float64) string {
	switch {
	case value == 0:
		return "-"
	case value <= 0.25:
		return fmt.Sprintf("1/%.3g", 1/value)
	default:
		return fmt.Sprintf("%.2f×", value)
	}
}

func (unit Unit) measured(value float64) string {
	if value == 0 {
		return "-"
	}
	return unit.format(value)
}

func (unit Unit) format(value float64) string {
	switch unit {
	case PerSecond:
		return digits(value) + "/s"
	case Seconds:
		return scaled(value*1e6, "µs", "ms", "s")
	case CPUSeconds:
		return Seconds.format(value) + " CPU"
	case Bytes:
		return scaled(value, "B", "KB", "MB")
	default:
		return digits(value)
	}
}

func scaled(value float64, units ...string) string {
	for value >= 1000 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return digits(value) + " " + units[0]
}

func digits(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}
