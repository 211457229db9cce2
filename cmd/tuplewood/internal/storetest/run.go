package storetest

import (
	"context"

	"github.com/tuplewood/tuplewood/graph"
)

// A Result is the outcome of one file.
type Result struct {
	File       string    `json:"file"`
	Tests      int       `json:"tests"`
	Assertions int       `json:"assertions"`
	Failures   []Failure `json:"failures"`
}

// A Failure is an assertion whose question had another answer, or none.
type Failure struct {
	Test     string `json:"test"`
	Line     int    `json:"line"`
	Question string `json:"question"`
	Reason   string `json:"reason"` // one or more lines
}

// Run asks every question in the file. Its only error is the end of ctx.
func (f *File) Run(ctx context.Context) (Result, error) {
	result := Result{File: f.path, Tests: len(f.tests), Assertions: f.assertions, Failures: []Failure{}}
	for _, t := range f.tests {
		for _, a := range t.assertions {
			reason, err := a.question.ask(ctx, graph.Query{Index: t.index, Plan: f.plan, Params: a.params})
			if ctx.Err() != nil {
				return Result{}, ctx.Err()
			}
			if err != nil {
				reason = "no answer: " + err.Error()
			}
			if reason != "" {
				result.Failures = append(result.Failures, Failure{t.name, a.line, a.question.String(), reason})
			}
		}
	}
	return result, nil
}
