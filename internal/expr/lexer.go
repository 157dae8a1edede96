package expr

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

type tokenKind int

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	raisedToken // superscript digits, as in x²; the text is in ordinary digits
	symbolToken
)

type token struct {
	kind tokenKind
	text string
}

const superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"

var typesetOperators = strings.NewReplacer("**", "^", "×", "*", "·", "*", "⋅", "*", "∗", "*", "÷", "/", "≤", "<=", "≥", ">=", "≠", "!=")

// Normalize gives text that looks the same one spelling.
func Normalize(text string) string {
	return strings.TrimSpace(norm.NFC.String(textio.Plain(text)))
}

// scan splits the first token off text.
func scan(text string) (token, string) {
	text = strings.TrimLeftFunc(text, unicode.IsSpace)
	first, size := utf8.DecodeRuneInString(text)
	switch {
	case text == "":
		return token{kind: endToken}, ""
	case digits(text) > 0, first == '.' && digits(text[1:]) > 0:
		size = numberLength(text)
		return token{numberToken, text[:size]}, text[size:]
	case first == '_', unicode.IsLetter(first):
		rest := strings.TrimLeftFunc(text, inName)
		return token{nameToken, text[:len(text)-len(rest)]}, rest
	case strings.ContainsRune(superscripts, first):
		rest := strings.TrimLeft(text, superscripts)
		return token{raisedToken, norm.NFKC.String(text[:len(text)-len(rest)])}, rest
	case strings.ContainsRune("<>=!", first) && strings.HasPrefix(text[1:], "="):
		size = 2
	}
	return token{symbolToken, text[:size]}, text[size:]
}

func inName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) || r >= '₀' && r <= '₉'
}

func digits(text string) int {
	return len(text) - len(strings.TrimLeft(text, "0123456789"))
}

func numberLength(text string) int {
	n := digits(text)
	if strings.HasPrefix(text[n:], ".") && !strings.HasPrefix(text[n:], "..") {
		n += 1 + digits(text[n+1:])
	}
	if n < len(text) && (text[n] == 'e' || text[n] == 'E') {
		exponent := n + 1
		if exponent < len(text) && (text[exponent] == '+' || text[exponent] == '-') {
			exponent++
		}
		if count := digits(text[exponent:]); count > 0 {
			n = exponent + count
		}
	}
	return n
}
