package familyfile

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/internal/textio"
)

var (
	groupedNumber = regexp.MustCompile(`^\D?\d{1,3}([.,' ’]\d{3})+([.,]\d+)?$`)
	// spreadsheetError matches #N/A, #DIV/0!, #¡VALOR! and the #### of a narrow column.
	spreadsheetError = regexp.MustCompile(`^#(#{2,}|[¡¿]?\p{Lu}[\p{Lu}/0.]*[!?]?)$`)
)

func isNumber(cell string) bool {
	_, err := textio.ParseNumber(strings.Replace(cell, ",", ".", 1))
	return err == nil
}

// decimalMarks records how a file uses the point and the comma within numbers.
type decimalMarks struct{ point, comma markUse }

type markUse struct {
	decimal  bool   // in some number it can only be a decimal mark
	doubtful string // the line and text of the first number where it could group thousands
}

// read takes a point or a comma as the decimal mark, and leaves check to confirm that.
func (m *decimalMarks) read(cell string, line int) (float64, error) {
	text, use := strings.TrimSpace(cell), &m.point
	if strings.Contains(text, ",") {
		text, use = strings.Replace(text, ",", ".", 1), &m.comma
	}
	x, err := textio.ParseNumber(text)
	if err != nil {
		if groupedNumber.MatchString(strings.TrimSpace(textio.Plain(cell))) {
			return 0, fmt.Errorf("%q has thousands separators; save numbers without them", textio.Shorten(cell))
		}
		return textio.ParseNumber(cell)
	}
	switch _, fraction, marked := strings.Cut(text, "."); {
	case !marked:
	case !couldBeThousands(x, fraction):
		use.decimal = true
	case use.doubtful == "":
		use.doubtful = fmt.Sprintf("%d: %q", line, cell)
	}
	return x, nil
}

// couldBeThousands holds from 1.000 to 999.999: one to three digits, the mark, and three more.
func couldBeThousands(x float64, fraction string) bool {
	return len(fraction) == 3 && !strings.ContainsAny(fraction, "eE") && math.Abs(x) >= 1 && math.Abs(x) < 1000
}

// check refuses a number such as 1,234 unless the file shows which reading is meant.
func (m *decimalMarks) check(file string, semicolons bool) error {
	doubtful := ""
	switch {
	case m.point.doubtful != "" && m.comma.decimal:
		doubtful = m.point.doubtful
	case m.point.decimal || m.point.doubtful != "" || !m.comma.decimal && !semicolons:
		doubtful = m.comma.doubtful
	}
	if doubtful != "" {
		return fault.Inputf("%s:%s could have a decimal mark or a thousands separator; use decimal points throughout, and no separators", file, doubtful)
	}
	return nil
}
