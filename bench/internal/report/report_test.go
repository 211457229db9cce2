package report_test

import (
	"regexp"
	"testing"

	"github.com/tuplewood/tuplewood/bench/internal/report"
)

func even(rates map[string][]float64) *report.Run {
	s := report.Scenario{Name: "even"}
	for subject, samples := range rates {
		for _, rate := range samples {
			s.Add(subject, "checks/s", report.PerSecond, rate)
		}
	}
	s.AddRatio(report.Tuplewood, report.Empty, "checks/s", "÷ empty")
	return &report.Run{Scenarios: []report.Scenario{s}}
}

func TestLastRunCountsAndIsJudged(t *testing.T) {
	var results report.Results
	for _, step := range []struct {
		run  *report.Run
		want string
	}{
		// The median of the rounds' ratios is 0.8, and the ratio of the medians 0.4.
		{
			even(map[string][]float64{report.Tuplewood: {800, 400, 100}, report.Empty: {1000, 500, 1000}, report.Peer: {10}}),
			`Even checks ÷ empty handler +0.8× +at least 0.75× +met(?s:.*)Even checks ÷ peer +40×`,
		},
		{
			even(map[string][]float64{report.Tuplewood: {740}, report.Empty: {1000}}),
			`Even checks ÷ empty handler +0.74× +at least 0.75× +MISSED(?s:.*)Even checks ÷ peer +74×`,
		},
		{
			&report.Run{Scenarios: []report.Scenario{{Name: "even", Error: "wrong answer"}}},
			`FAILED: wrong answer(?s:.*)Even checks ÷ empty handler +at least 0.75× +not run`,
		},
	} {
		results.Runs = append(results.Runs, step.run)
		if text := results.Text(); !regexp.MustCompile(step.want).MatchString(text) {
			t.Errorf("want %s in:\n%s", step.want, text)
		}
	}
}
