package formats

import "strings"

// keyValue is one pair of an extended XYZ comment. The key is in lower case.
type keyValue struct{ key, value string }

// keyValues splits a comment by the grammar of extended XYZ: keys and values are bare, or stand in
// quotes or brackets; a backslash escapes; and spaces may surround "=". A key without a value is dropped.
func keyValues(comment string) (pairs []keyValue) {
	tokens := commentTokens(comment)
	for i := 1; i+1 < len(tokens); i++ {
		if tokens[i].isEquals && !tokens[i-1].isEquals && !tokens[i+1].isEquals {
			pairs = append(pairs, keyValue{key: strings.ToLower(tokens[i-1].text), value: tokens[i+1].text})
		}
	}
	return pairs
}

type commentToken struct {
	// raw is text with its quotes.
	text, raw string
	isEquals  bool
}

func commentTokens(comment string) (tokens []commentToken) {
	for {
		comment = strings.TrimLeft(comment, " \t,;")
		if comment == "" {
			return tokens
		}
		var token commentToken
		length := enclosedLength(comment)
		switch {
		case comment[0] == '=':
			token.isEquals, length = true, 1
		case length > 0:
			token.text = comment[1 : length-1]
		default:
			length = strings.IndexAny(comment+" ", " \t,;=")
			token.text = strings.Trim(comment[:length], "()")
		}
		token.raw = comment[:length]
		tokens = append(tokens, token)
		comment = comment[length:]
	}
}

// enclosedLength is the length of the quoted or bracketed text that starts here, or 0 if none does or it never ends.
func enclosedLength(text string) int {
	kind := strings.IndexByte(`"'[{`, text[0])
	if kind < 0 {
		return 0
	}
	closer, depth := `"']}`[kind], 1
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case closer:
			depth--
		case text[0]:
			depth++
		}
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}
