package input

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"gopkg.in/yaml.v3"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// Limits on a YAML file.
const (
	MaxYAMLBytes = 8 << 20
	MaxNesting   = 20
	MaxAliases   = 200
)

var (
	indentation = regexp.MustCompile(`(?m)^[ \t]*\t[ \t]*`)
	yamlMessage = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
	// The parser knows only version 1.1. Values are read as text, so 1.2 changes nothing.
	versionDirective = regexp.MustCompile(`(?m)^%YAML[ \t]+1\.\d+`)
	// YAML refuses control characters, which a wrongly guessed code page leaves in comments.
	controls = regexp.MustCompile(`[\x{80}-\x{9f}\x7f]`)
)

// parseYAML returns the root of the one document, or nil if the text is empty.
func parseYAML(file, text string) (*yaml.Node, error) {
	if len(text) > MaxYAMLBytes {
		return nil, fault.At(file, 0).Errorf("is over the limit of %d MB for YAML", MaxYAMLBytes>>20)
	}
	hint := ""
	if indentation.MatchString(text) {
		hint = "; the file indents with tabs, which work only if no spaces are mixed in"
	}
	text = indentation.ReplaceAllStringFunc(text, func(blanks string) string { return strings.ReplaceAll(blanks, "\t", "    ") })
	text = versionDirective.ReplaceAllString(controls.ReplaceAllString(text, "?"), "%YAML 1.1")
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var root *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return root, nil
		}
		if err != nil {
			parts := append(yamlMessage.FindStringSubmatch(err.Error()), "", "", err.Error())
			return nil, fault.At(file, faultyLine(text, parts[2])).Errorf("not valid YAML: %s%s", parts[2], hint)
		}
		if len(document.Content) == 0 || isEmpty(document.Content[0]) {
			continue
		}
		if root != nil {
			return nil, fault.At(file, document.Line).Errorf("a second YAML document starts here; put each job in its own file")
		}
		root = document.Content[0]
		if err := checkLimits(file, root, 0, new(int)); err != nil {
			return nil, err
		}
	}
}

// faultyLine is the line from which on the text has the given fault. The parser's own number is
// missing for some faults, and for others is that of the enclosing block.
func faultyLine(text, problem string) int {
	lines := strings.SplitAfter(strings.TrimRight(text, "\n"), "\n")
	return 1 + sort.Search(len(lines)-1, func(last int) bool {
		decoder := yaml.NewDecoder(strings.NewReader(strings.Join(lines[:last+1], "")))
		var err error
		for err == nil {
			err = decoder.Decode(new(yaml.Node))
		}
		return strings.HasSuffix(err.Error(), problem)
	})
}

func isEmpty(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && node.Tag == "!!null" && node.Value == ""
}

func checkLimits(file string, node *yaml.Node, depth int, aliases *int) error {
	if node.Kind == yaml.AliasNode {
		*aliases++
	}
	switch {
	case depth > MaxNesting:
		return fault.At(file, node.Line).Errorf("nesting is over the limit of %d levels", MaxNesting)
	case *aliases > MaxAliases:
		return fault.At(file, node.Line).Errorf("over the limit of %d aliases", MaxAliases)
	}
	for _, child := range node.Content {
		if err := checkLimits(file, child, depth+1, aliases); err != nil {
			return err
		}
	}
	return nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// optionKey is the key under which a value's option is declared.
func optionKey(key string) string {
	if strings.HasPrefix(key, potentialPrefix) {
		return potentialPrefix + "ELEMENT"
	}
	return key
}

var greek = strings.NewReplacer("-", "_", "α", "alpha", "η", "eta", "θ", "theta")

func normaliseKey(key string) string {
	key = greek.Replace(strings.ToLower(strings.TrimSpace(key)))
	if symbol, ok := strings.CutPrefix(key, potentialPrefix); ok {
		if element, known := molecule.ParseElement(symbol); known {
			return potentialPrefix + element.String()
		}
	}
	return key
}

// flattener lists the values of nested mappings under dotted keys. It follows declared
// keys only, so that no alias is expanded more than a few levels.
type flattener struct {
	keys, sections []string
	values         []value
	seen           []value // sections too
	aliased        map[*yaml.Node]bool
}

func (f *flattener) findAliases(node *yaml.Node) {
	if node.Kind == yaml.AliasNode {
		f.aliased[node.Alias] = true
	}
	for _, child := range node.Content {
		f.findAliases(child)
	}
}

func newFlattener(root *yaml.Node) *flattener {
	f := &flattener{sections: []string{""}, aliased: map[*yaml.Node]bool{}}
	f.findAliases(root)
	for _, o := range Options() {
		f.keys = append(f.keys, o.Key)
		if section, _, nested := strings.Cut(o.Key, "."); nested {
			f.sections = append(f.sections, section)
		}
	}
	return f
}

func (f *flattener) add(v value) error {
	anchored := v.node.Anchor != "" && v.node.Kind == yaml.MappingNode
	v.node = resolve(v.node)
	if first := slices.IndexFunc(f.seen, func(other value) bool { return other.key == v.key }); first >= 0 {
		return v.place.Errorf("duplicate key %q, first given on line %d", v.key, f.seen[first].place.Line)
	}
	f.seen = append(f.seen, v)
	switch {
	case slices.Contains(f.sections[1:], v.key) && v.node.Kind == yaml.MappingNode: // solvent is a key as well
	case slices.Contains(f.keys, optionKey(v.key)) && len(f.values) < 500:
		f.values = append(f.values, v)
		return nil
	case !slices.Contains(f.sections, v.key) && anchored && f.aliased[v.node]: // defaults, kept to be merged elsewhere
		return nil
	case !slices.Contains(f.sections, v.key) || v.key == "" && len(f.seen) > 1:
		return f.unknown(v)
	case isEmpty(v.node), v.isUnset():
		return nil
	case v.node.Kind != yaml.MappingNode && v.key == "":
		return v.place.Errorf("expected keys and values, such as \"geometry: benzene.xyz\"")
	case v.node.Kind != yaml.MappingNode:
		example := f.keys[slices.IndexFunc(f.keys, func(key string) bool { return strings.HasPrefix(key, v.key+".") })]
		return v.errorf("needs keys under it, such as %s", example)
	}
	pairs, err := mergedPairs(v, v.node, new(int))
	if err != nil {
		return err
	}
	for _, pair := range pairs {
		child := v
		child.key, child.node = normaliseKey(strings.TrimPrefix(v.key+"."+resolve(pair[0]).Value, ".")), pair[1]
		if v.place.Line > 0 {
			child.place.Line = pair[0].Line
		}
		if err := f.add(child); err != nil {
			return err
		}
	}
	return nil
}

// mergedPairs lists a mapping's keys and values, and then those that "<<" merges in and that it does not set itself.
func mergedPairs(v value, mapping *yaml.Node, merges *int) (pairs [][]*yaml.Node, err error) {
	var sources []*yaml.Node
	for pair := range slices.Chunk(mapping.Content, 2) {
		switch merged := resolve(pair[1]); {
		case pair[0].Tag != "!!merge":
			pairs = append(pairs, pair)
		case merged.Kind == yaml.SequenceNode:
			sources = append(sources, merged.Content...)
		default:
			sources = append(sources, merged)
		}
	}
	for _, source := range sources {
		*merges++
		if resolve(source).Kind != yaml.MappingNode || *merges > MaxAliases {
			return nil, fault.At(v.place.File, source.Line).Errorf("<< must merge a mapping, and not into itself")
		}
		inherited, err := mergedPairs(v, resolve(source), merges)
		if err != nil {
			return nil, err
		}
		own := len(pairs)
		for _, pair := range inherited {
			key := normaliseKey(resolve(pair[0]).Value)
			if !slices.ContainsFunc(pairs[:own], func(p []*yaml.Node) bool { return normaliseKey(resolve(p[0]).Value) == key }) {
				pairs = append(pairs, pair)
			}
		}
	}
	return pairs, nil
}

func (f *flattener) unknown(v value) error {
	leaf := v.key[strings.LastIndex(v.key, ".")+1:]
	switch {
	case isEmpty(v.node) && strings.Contains(v.key, ":"):
		return v.place.Errorf("%s needs a space after the colon", textfile.Quote(v.key))
	case isEmpty(v.node) && leaf != "" && leaf[0] >= '0' && leaf[0] <= '9':
		return v.place.Errorf("%s stands alone, as after a decimal comma; write a decimal point", textfile.Quote(leaf))
	}
	advice := Suggest(v.key, slices.Concat(f.sections[1:], f.keys))
	if advice == "" {
		advice = "; `ksdft options` lists them all"
	}
	return v.place.Errorf("unknown key %s%s", textfile.Quote(v.key), advice)
}
