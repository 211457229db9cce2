package schema

import (
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
)

// baseEnvironment is made on first use, so a program without conditions never pays for it.
var baseEnvironment = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(append(ipAddressFunctions(),
		cel.EagerlyValidateDeclarations(true),
	)...)
})

// compileExpression returns the program of a condition, or reports why there is none.
func compileExpression(c *conditionDecl, r *report) cel.Program {
	source := c.expression
	fail := func(at position, problem string) cel.Program {
		r.add(at, "condition %.60q: %.300s", c.name.text, problem)
		return nil
	}
	if source.text == "" {
		return fail(c.name.at, "it has no expression")
	}
	if len(source.text) > maxExpression {
		r.limit(source.at, "condition %.60q is %d bytes long; the limit is %d", c.name.text, len(source.text), maxExpression)
		return nil
	}
	env, err := environment(c.parameters)
	if err != nil {
		return fail(c.name.at, err.Error())
	}
	tree, issues := env.Compile(source.text)
	if issues.Err() != nil {
		for _, issue := range issues.Errors() {
			fail(source.at.plus(issue.Location.Line(), issue.Location.Column()), reword(issue.Message, c.parameters))
		}
		return nil
	}
	if !tree.OutputType().IsExactType(cel.BoolType) {
		return fail(source.at, "the expression must be true or false, but its type is "+tree.OutputType().String())
	}
	program, err := env.Program(tree, cel.CostLimit(maxCost), cel.InterruptCheckFrequency(100))
	if err != nil {
		return fail(source.at, err.Error())
	}
	return program
}

func environment(parameters []parameter) (*cel.Env, error) {
	base, err := baseEnvironment()
	if err != nil {
		return nil, err
	}
	variables := make([]cel.EnvOption, len(parameters))
	for i, p := range parameters {
		variables[i] = cel.Variable(p.name.text, p.typ.celType())
	}
	return base.Extend(variables...)
}

// plus returns the position of CEL's line (from 1) and column (from 0) in an
// expression that starts at p.
func (p position) plus(line, column int) position {
	switch {
	case p == position{} || line < 1 || column < 0:
		return p
	case line == 1:
		return position{p.line, p.column + column}
	}
	return position{p.line + line - 1, column + 1}
}

// reword puts CEL's commonest message in the schema's terms, with a suggestion.
func reword(message string, parameters []parameter) string {
	rest, ok := strings.CutPrefix(message, "undeclared reference to '")
	if !ok {
		return message
	}
	name, _, _ := strings.Cut(rest, "'")
	return `"` + name + `" is not a parameter or a function` + didYouMean(name, parameterNames(parameters))
}
