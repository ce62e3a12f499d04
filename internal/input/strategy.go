package input

import (
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/optimize"
	"ksdft/internal/textfile"
)

var strategies = []struct {
	name      string
	direction optimize.Direction
	rule      optimize.Rule
}{
	{"fast", optimize.QuasiNewton, optimize.Safeguarded},
	{"back", optimize.Gradient, optimize.Backtrack},
	{"adap", optimize.Gradient, optimize.Adaptive},
	{"noback", optimize.Gradient, optimize.Unguarded},
	{"cg", optimize.Conjugate, optimize.Newton},
}

func strategyNames() (names []string) {
	for _, s := range strategies {
		names = append(names, s.name)
	}
	return names
}

// setStrategy reads "name" or "name:key=value:key=value".
func setStrategy(b *builder, v value) error {
	text, err := v.text()
	if err != nil {
		return err
	}
	parts := strings.Split(text, ":")
	index, err := v.with(parts[0]).choice(strategyNames())
	if err != nil {
		return err
	}
	b.Solver.Strategy = strings.ToLower(strings.Join(strings.Fields(text), ""))
	method(b).Direction, method(b).Rule = strategies[index].direction, strategies[index].rule

	options := slices.DeleteFunc(Options(), func(o Option) bool { return !strings.HasPrefix(o.Key, solverPrefix) || o.Key == "solver.strategy" })
	var keys []string
	for _, o := range options {
		keys = append(keys, strings.TrimPrefix(o.Key, solverPrefix))
	}
	for _, part := range parts[1:] {
		key, setting, _ := strings.Cut(part, "=")
		index := slices.Index(keys, normaliseKey(key))
		if index < 0 {
			return v.errorf("unknown option %s, not one of %s%s", textfile.Quote(key), strings.Join(keys, ", "), Suggest(key, keys))
		}
		option := v.with(setting)
		option.key = keys[index]
		if err := options[index].set(b, option); err != nil {
			return err
		}
	}
	return nil
}

// WithStrategies returns a copy of the job for each strategy of a comma-separated list.
func (j *Job) WithStrategies(list string) (jobs []*Job, err error) {
	var specs []string
	for _, piece := range strings.Split(list, ",") {
		// "back:alpha=0,eta=0.1" is one strategy.
		if head, _, _ := strings.Cut(piece, ":"); strings.Contains(head, "=") && len(specs) > 0 {
			specs[len(specs)-1] += ":" + piece
		} else {
			specs = append(specs, piece)
		}
	}
	for _, spec := range specs {
		b := &builder{Job: *j}
		b.Notes = slices.DeleteFunc(slices.Clone(b.Notes), func(note string) bool { return note == recipeAdvice })
		if err := setStrategy(b, value{key: "strategy", place: fault.At("--strategies", 0)}.with(spec)); err != nil {
			return nil, err
		}
		jobs = append(jobs, &b.Job)
	}
	return jobs, nil
}
