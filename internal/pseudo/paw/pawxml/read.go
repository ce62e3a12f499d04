// Package pawxml reads and writes PAW datasets in the PAW-XML format, as GPAW and the JTH table use it.
package pawxml

import (
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"ksdft/internal/fault"
	"ksdft/internal/textfile"
)

// node is an element of the file.
type node struct {
	name       string
	attributes []xml.Attr
	text       strings.Builder
	line       int
}

// document lists the elements in order. It keeps its first error, after which reads return zeros.
type document struct {
	path  string
	nodes []*node
	err   error
}

// Is reports whether text is meant as PAW-XML.
func Is(text string) bool {
	return strings.Contains(text, "<paw_setup") || strings.Contains(text, "<paw_dataset")
}

// dropComments keeps the line ends. Generators copy their input into comments, with the "--" that XML forbids there.
func dropComments(text string) string {
	var kept strings.Builder
	for {
		before, rest, found := strings.Cut(text, "<!--")
		kept.WriteString(before)
		if !found {
			return kept.String()
		}
		var comment string
		comment, text, _ = strings.Cut(rest, "-->")
		kept.WriteString(strings.Repeat("\n", strings.Count(comment, "\n")))
	}
}

func parse(path, text string) *document {
	d := &document{path: path}
	decoder := xml.NewDecoder(strings.NewReader(dropComments(text)))
	decoder.Strict = false
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var open *node
	for {
		token, err := decoder.Token()
		line, _ := decoder.InputPos()
		if errors.Is(err, io.EOF) {
			return d
		}
		if err != nil {
			d.err = fault.At(path, line).Errorf("not valid XML (%v); is the file truncated?", err)
			return d
		}
		switch token := token.(type) {
		case xml.StartElement:
			open = &node{name: token.Name.Local, attributes: slices.Clone(token.Attr), line: line}
			d.nodes = append(d.nodes, open)
		case xml.EndElement:
			open = nil
		case xml.CharData:
			if open != nil {
				open.text.Write(token)
			}
		}
	}
}

func (d *document) fail(n *node, format string, args ...any) {
	if d.err == nil {
		d.err = fault.At(d.path, n.line).Errorf(format, args...)
	}
}

func (n *node) attribute(name string) string {
	for _, a := range n.attributes {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (d *document) all(name string) []*node {
	return slices.DeleteFunc(slices.Clone(d.nodes), func(n *node) bool { return n.name != name })
}

// need returns the first element of a name, and with that value of an attribute if one is named.
func (d *document) need(name, attribute, value string) *node {
	for _, n := range d.all(name) {
		if n.attribute(attribute) == value {
			return n
		}
	}
	d.fail(&node{}, "there is no <%s>; is the file truncated?", strings.TrimSpace(name+" "+value))
	return &node{}
}

func (d *document) parseNumber(n *node, text, what string) float64 {
	value, ok := textfile.Number(text)
	if !ok {
		d.fail(n, "%s of <%s> holds %s, which is not a finite number", what, n.name, textfile.Quote(text))
		return 0
	}
	return value
}

func (d *document) number(n *node, attribute string, lo, hi float64) float64 {
	value := d.parseNumber(n, n.attribute(attribute), attribute)
	if value < lo || value > hi {
		d.fail(n, "%s of <%s> is %g, and must be from %g to %g", attribute, n.name, value, lo, hi)
		return lo
	}
	return value
}

func (d *document) integer(n *node, attribute string, lo, hi int) int {
	value := d.number(n, attribute, float64(lo), float64(hi))
	if value != math.Trunc(value) {
		d.fail(n, "%s of <%s> is %g, and must be a whole number", attribute, n.name, value)
	}
	return int(value)
}

func (d *document) numbers(n *node) (values []float64) {
	for field := range strings.FieldsSeq(n.text.String()) {
		values = append(values, d.parseNumber(n, field, "the table"))
	}
	return values
}
