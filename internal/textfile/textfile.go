// Package textfile reads text as people and other programs really save it.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"ksdft/internal/fault"
)

// MaxBytes bounds any text input.
const MaxBytes = 64 << 20

// Read returns the decoded text of a file.
func Read(path string) (string, error) {
	text, _, err := ReadGuessing(path)
	return text, err
}

// ReadGuessing is Read that also says whether it had to guess at a legacy code page.
func ReadGuessing(path string) (text string, guessed bool, err error) {
	place := fault.At(path, 0)
	file, err := os.Open(path)
	if err != nil {
		return "", false, place.Errorf("cannot be read: %v", Cause(err))
	}
	defer func() { _ = file.Close() }()
	data, err := readUnpacked(file)
	if err != nil {
		return "", false, place.Errorf("cannot be read: %v", Cause(err))
	}
	if len(data) > MaxBytes {
		return "", false, place.Errorf("is over the limit of %d MB for an input file", MaxBytes>>20)
	}
	text = Decode(data)
	if strings.ContainsRune(text, 0) {
		return "", false, place.Errorf("is not a text file (if it is compressed, unpack it first)")
	}
	return text, detect(data) == nil && !utf8.Valid(data), nil
}

// readUnpacked reads just past MaxBytes, through gzip if the file is packed, as GPAW's datasets are.
func readUnpacked(file io.Reader) ([]byte, error) {
	buffered := bufio.NewReader(file)
	file = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		if file, err = gzip.NewReader(buffered); err != nil {
			return nil, err
		}
	}
	return io.ReadAll(io.LimitReader(file, MaxBytes+1))
}

// Cause strips the operation and path from a file error.
func Cause(err error) error {
	if pathError := new(fs.PathError); errors.As(err, &pathError) {
		return pathError.Err
	}
	return err
}

var plainCharacters = strings.NewReplacer(
	"\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\f", " ",
	"\ufeff", "", "\u200b", "", "\x1a", "", // byte-order mark, zero-width space, DOS end of file
	"\u2212", "-", // minus sign
	"\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u3000", " ", // wide, thin and no-break spaces
)

// colourCode is what a terminal leaves in text that was copied from it.
var colourCode = regexp.MustCompile("\x1b\\[[0-9;]*m")

// Decode turns UTF-8, UTF-16, UTF-32 or a legacy code page into UTF-8 with plain line ends, spaces and minus signs.
func Decode(data []byte) string {
	if e := detect(data); e != nil {
		if decoded, err := e.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	return strings.TrimRight(plainCharacters.Replace(colourCode.ReplaceAllString(mendUTF8(data), "")), "\x00")
}

// mendUTF8 reads each byte that is not UTF-8 as Windows-1252. Any code page will do, since only comments and names leave ASCII.
func mendUTF8(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	var text strings.Builder
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

func detect(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), len(data) > 3 && data[0] != 0 && data[1] == 0 && data[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), len(data) > 3 && data[0] == 0 && data[1] != 0 && data[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Number parses a finite decimal number, also in Fortran's forms (1.0D-3, 0.57-104) and Mathematica's (2.1*^-6).
func Number(field string) (value float64, ok bool) {
	plain := []byte(strings.Replace(strings.Replace(field, "*^", "e", 1), "\u2013", "-", 1))
	for i := 0; i < len(plain); i++ {
		switch c := plain[i]; {
		case c == 'd' || c == 'D' || c == 'E':
			plain[i] = 'e'
		case (c == '-' || c == '+') && i > 0 && plain[i-1] != 'e':
			// Fortran drops the letter only to make room for a third digit.
			if len(plain)-i != 4 || !bytes.ContainsRune(plain[:i], '.') {
				return 0, false
			}
			plain = append(append(plain[:i:i], 'e'), plain[i:]...)
		case (c < '0' || c > '9') && c != '.' && c != 'e' && c != '-' && c != '+':
			return 0, false
		}
	}
	value, err := strconv.ParseFloat(string(plain), 64)
	return value, err == nil
}

// Quote shortens and quotes a piece of input for a message.
func Quote(text string) string {
	const limit = 40
	if runes := []rune(text); len(runes) > limit {
		text = string(runes[:limit]) + "…"
	}
	return strconv.Quote(text)
}
