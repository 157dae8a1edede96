package xpp

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/family/internal/model"
	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

// line is a statement, and where it starts in the file.
type line struct {
	text    string
	number  int
	inArray bool // it is one element of an array
}

var (
	include    = regexp.MustCompile(`^#include\s`)
	end        = regexp.MustCompile(`(?i)^d[a-z]*$|^done\s+[^\s=('/]`)
	indexRange = regexp.MustCompile(`\[\s*(-?\d+)\s*\.\.\s*(-?\d+)\s*\]`)
	index      = regexp.MustCompile(`(?i)\[\s*(?:j\s*(?:([-+*])\s*(\d{1,9}))?|(\d{1,9}))\s*\]`)
)

// splitLines joins continued lines and drops comments, as far as "done".
func (r *reader) splitLines(text string) (lines []line, err error) {
	var joined strings.Builder
	number, first := 0, 1
	for physical := range strings.Lines(text + "\n\n") {
		number++
		head, _, continues := strings.Cut(strings.TrimSuffix(physical, "\n"), `\`)
		joined.WriteString(head)
		if continues {
			if strings.Contains(head, "#") {
				r.Notef(number, "a backslash joins the next line to this comment, as in XPPAUT; remove it if that line is meant to count")
			}
			continue
		}
		whole := strings.TrimSpace(joined.String())
		statement, comment, _ := strings.Cut(whole, "#")
		statement = strings.TrimSpace(textio.Plain(statement))
		switch {
		case include.MatchString(whole):
			return nil, r.Errorf(first, "#include is not followed, as importing reads no other file; paste that file's lines in its place")
		case end.MatchString(statement):
			return lines, nil
		case statement != "" && statement[0] != '"':
			lines = append(lines, line{text: statement, number: first})
		case lines == nil && r.Description == "":
			r.describe(comment)
		}
		joined.Reset()
		first = number + 1
	}
	return lines, nil
}

var fileName = regexp.MustCompile(`(?i)^\S+\.ode\b`)

// describe takes the first comment that says more than the file's name.
func (r *reader) describe(comment string) {
	const decoration = "#-=*: \t"
	r.Description = strings.Trim(fileName.ReplaceAllString(strings.Trim(comment, decoration), ""), decoration)
}

// expandArrays writes out x[1..3]' = x[j-1] as x1' = x0 and so on, and likewise each block from %[1..3] to %.
func (r *reader) expandArrays(lines []line) (expanded []line, err error) {
	size := 0
	for i := 0; i < len(lines); i++ {
		head, block := lines[i], lines[i:i+1]
		bounds := indexRange.FindStringSubmatch(head.text)
		if bounds == nil {
			head.text = substitute(head.text, nil)
			expanded = append(expanded, head)
			continue
		}
		if head.text[0] == '%' {
			start := i + 1
			for i = start; i < len(lines) && lines[i].text[0] != '%'; {
				i++
			}
			if i == len(lines) {
				return nil, r.Errorf(head.number, "this block has no end; close it with a line that holds only %%")
			}
			block = lines[start:i]
		}
		from, errFrom := strconv.ParseInt(bounds[1], 10, 32)
		to, errTo := strconv.ParseInt(bounds[2], 10, 32)
		count := max(from-to, to-from) + 1
		if errFrom != nil || errTo != nil || count > familyfile.MaxValues {
			return nil, r.Errorf(head.number, "the array passes the limit of %d elements; use fewer", familyfile.MaxValues)
		}
		for k := int64(0); k < count && len(block) > 0; k++ {
			j := from + k
			if to < from {
				j = from - k
			}
			for _, l := range block {
				size += len(l.text)
				if size > familyfile.MaxFileSize {
					return nil, r.tooLarge(head.number)
				}
				expanded = append(expanded, line{text: substitute(strings.ReplaceAll(l.text, bounds[0], "[j]"), &j), number: l.number, inArray: true})
			}
		}
	}
	return expanded, nil
}

// substitute replaces [3], [j], [j+1] and [j*2] by their digits. Outside an array j is nil.
func substitute(text string, j *int64) string {
	return index.ReplaceAllStringFunc(text, func(bracket string) string {
		parts := index.FindStringSubmatch(bracket)
		operator, fixed := parts[1], parts[3]
		if fixed != "" {
			return fixed
		}
		if j == nil {
			return bracket
		}
		operand, _ := strconv.ParseInt(parts[2], 10, 64) // 0 if there is none
		values := map[string]int64{"": *j, "+": *j + operand, "-": *j - operand, "*": *j * operand}
		return strconv.FormatInt(values[operator], 10)
	})
}

func (r *reader) tooLarge(line int) error {
	return r.Errorf(line, "with its arrays and sums written out, the model passes the limit of %d terms or %d MiB; use smaller arrays",
		model.MaxParts, familyfile.MaxFileSize>>20)
}
