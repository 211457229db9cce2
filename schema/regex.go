package schema

import (
	"fmt"
	"regexp"
	"regexp/syntax"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	lru "github.com/hashicorp/golang-lru/v2"
)

// matchesFunction replaces CEL's own matches. That one is charged afterwards
// and by the length of the pattern, while its time goes with the size of the
// compiled program: a short pattern from a request could hold a core for
// minutes, past any deadline.
func matchesFunction() cel.EnvOption {
	arguments := []*cel.Type{cel.StringType, cel.StringType}
	return cel.Function(overloads.Matches,
		cel.Overload(overloads.Matches, arguments, cel.BoolType),
		cel.MemberOverload(overloads.MatchesString, arguments, cel.BoolType),
		cel.SingletonBinaryBinding(matches))
}

func matches(text, source ref.Val) ref.Val {
	p, cost, err := prepareMatch(text, source)
	if err != nil {
		return types.WrapErr(err)
	}
	if cost > maxCost {
		return types.NewErr("not matched") // matchCost ends the evaluation next
	}
	return types.Bool(p.MatchString(string(text.(types.String))))
}

// matchCost prices a call of matches, and leaves other calls to CEL.
type matchCost struct{}

func (matchCost) CallCost(function, _ string, arguments []ref.Val, _ ref.Val) *uint64 {
	if function != overloads.Matches {
		return nil
	}
	_, cost, _ := prepareMatch(arguments[0], arguments[1])
	return &cost
}

func prepareMatch(text, source ref.Val) (re *regexp.Regexp, cost uint64, err error) {
	t, isText := text.(types.String)
	s, isSource := source.(types.String)
	if !isText || !isSource {
		return nil, 1, fmt.Errorf("matches takes two strings, not %s and %s", text.Type().TypeName(), source.Type().TypeName())
	}
	p, err := compilePattern(string(s))
	if err != nil {
		return nil, maxPattern, err
	}
	return p.Regexp, uint64(len(s)) + uint64(p.size)*uint64(1+len(t)/10), nil
}

type pattern struct {
	*regexp.Regexp
	size int
}

var patterns, _ = lru.New[string, pattern](128) // fails only for a size below 1

func compilePattern(source string) (pattern, error) {
	if p, ok := patterns.Get(source); ok {
		return p, nil
	}
	size := len(source)
	if size <= maxPattern {
		tree, err := syntax.Parse(source, syntax.Perl)
		if err != nil {
			return pattern{}, err
		}
		size = programSize(tree)
	}
	if size > maxPattern {
		return pattern{}, fmt.Errorf("the pattern %.40q is longer than the limit of %d with its repeats written out", source, maxPattern)
	}
	re, err := regexp.Compile(source)
	if err != nil {
		return pattern{}, err
	}
	patterns.Add(source, pattern{re, size})
	return pattern{re, size}, nil
}

// programSize estimates the instructions that re compiles to, without compiling it.
func programSize(re *syntax.Regexp) int {
	size := 1
	if re.Op == syntax.OpLiteral {
		size = len(re.Rune)
	}
	for _, sub := range re.Sub {
		size += programSize(sub)
	}
	if re.Op == syntax.OpRepeat {
		size *= max(re.Min, re.Max, 1)
	}
	return size
}
