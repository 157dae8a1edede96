package textio

import (
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
)

// Plain replaces the minus signs, dashes, spaces and full-width characters of typeset
// text by ASCII ones, and drops invisible characters.
func Plain(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
			return r
		case r == '−', r >= '‐' && r <= '—', r == '﹣':
			return '-'
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		case unicode.Is(unicode.Zs, r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, s)
}

// ParseNumber reads a finite decimal number, which may have a Unicode minus and spaces around it.
func ParseNumber(s string) (float64, error) {
	plain := strings.TrimSpace(Plain(s))
	if len(plain) > 1 && plain[1] == ' ' && (plain[0] == '-' || plain[0] == '+') {
		plain = plain[:1] + strings.TrimSpace(plain[1:])
	}
	x, err := strconv.ParseFloat(plain, 64)
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return 0, fault.Inputf("%q is not a finite number", Shorten(s))
	case err != nil || strings.ContainsAny(plain, "xX_"):
		return 0, fault.Inputf("%q is not a number; write it like -1.5 or 2e-3", Shorten(s))
	}
	return x, nil
}

// Shorten cuts a user's text to a length that suits an error message.
func Shorten(s string) string {
	const most = 60
	count := 0
	for offset := range s {
		count++
		if count > most {
			return s[:offset] + "…"
		}
	}
	return s
}

// CSVText keeps a spreadsheet from running s as a formula. Quoting is left to encoding/csv.
func CSVText(s string) string {
	trimmed := strings.TrimLeft(s, " ")
	if trimmed != "" && strings.ContainsRune("=+-@\t\r\n", rune(trimmed[0])) {
		return "'" + s
	}
	return s
}

// Nearest returns the first of the choices closest to word, ignoring letter case,
// if it is close enough for word to be a slip for it.
func Nearest(word string, choices []string) (string, bool) {
	typed := []rune(strings.ToLower(word))
	if len(typed) > 100 {
		return "", false
	}
	best, least := "", 1+min(3, (len(typed)+1)/3)
	for _, choice := range choices {
		meant := []rune(strings.ToLower(choice))
		if max(len(meant)-len(typed), len(typed)-len(meant)) >= least {
			continue
		}
		if edits := editDistance(typed, meant); edits < least {
			best, least = choice, edits
		}
	}
	return best, best != ""
}

// editDistance counts insertions, deletions, substitutions and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, above, row = above, row, older
		row[0] = i + 1
		for j := range b {
			replace := above[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, above[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
