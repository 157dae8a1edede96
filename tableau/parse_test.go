package tableau_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rknn-gpu/rknn-gpu/internal/fault"
	"github.com/rknn-gpu/rknn-gpu/tableau"
)

const clean = `{
  "format": "rknn-tableau",
  "version": 1,
  "name": "méthode",
  "a": [
    [0, 0, 0],
    [0.5, 0, 0],
    [-1, 2, 0]
  ],
  "b": [0.16666666666666666, 0.6666666666666666, 0.16666666666666666]
}
`

func edited(oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(clean) }

func withMember(member string) string { return edited(`"name"`, member+`, "name"`) }

func spellings() map[string]string {
	wide, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+clean)))
	return map[string]string{
		"clean":             clean,
		"byte-order mark":   "\ufeff" + clean,
		"UTF-16":            string(wide),
		"code page":         edited("é", "\xe9"),
		"CRLF":              edited("\n", "\r\n"),
		"Unicode minus":     edited("-1", "−1"),
		"no-break spaces":   edited(" ", "\u00a0"),
		"curly quotes":      edited(`"a"`, "“a”", `"méthode"`, "“méthode”"),
		"key case":          edited(`"a"`, `"A"`, `"b"`, `"B"`, "format", "Format", "version", "VERSION"),
		"fractions":         edited("0.16666666666666666", `"1/6"`, "0.6666666666666666", `" 2 / 3 "`, "-1", `"−2⁄2"`),
		"expressions":       edited("0.5", `"sqrt(1/4)"`, "-1", `"(1 − √9)/2"`),
		"a note on memory":  withMember(`"memory": "none"`),
		"quoted numbers":    edited("0.5", `"0.5"`, ": 1,", `: "1.0",`),
		"ragged":            edited("[0, 0, 0]", "[]", "[0.5, 0, 0]", "[0.5]", "2, 0]", "2]"),
		"with the diagonal": edited("[0, 0, 0]", "[0]", "[0.5, 0, 0]", "[0.5, 0]"),
		"no first row":      edited("[0, 0, 0],", "", "[0.5, 0, 0]", "[0.5]", "2, 0]", "2]"),
		"nodes":             withMember(`"c": [0, "1/2", 1.00000001]`),
		"other keys":        withMember(`"notes": {"a": [1]}, "order": 3, "names": [], "b_embedded": null`),
		"no name":           edited(`"name": "méthode",`, ""),
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := load(t, "kutta3")
	want.Name, want.Source = "méthode", ""
	for name, text := range spellings() {
		if got, err := tableau.Parse("folder/méthode.json", []byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func mistakes() map[string]string {
	return map[string]string{
		":1: the file is empty":                            " \n",
		":1: not a tableau file":                           "[1]",
		"must be JSON":                                     "horizon = 1",
		":9: the file ends too soon":                       clean[:strings.Index(clean, "  ],")+4],
		`:7: not valid JSON at '/'; put a fraction in`:     edited("0.5", "1/2"),
		":7: not valid JSON at '.'; write numbers like":    edited("0.5", ".5"),
		":9: not valid JSON at ']'; remove the comma":      edited("2, 0]", "2, 0],"),
		":7: not valid JSON at '['; look for a missing":    edited("[0, 0, 0],", "[0, 0, 0]"),
		":7: not valid JSON at 'N'; numbers must be":       edited("0.5", "NaN"),
		":12: not valid JSON at '{'; remove what follows":  clean + clean,
		"remove the comment":                               "// mine\n" + clean,
		"remove the lines of backquotes":                   "```json\n" + clean + "```",
		"nest too deeply":                                  strings.Repeat("[", 20000),
		`:2: not a tableau file: its format is "other"`:    edited("rknn-tableau", "other"),
		`:1: the key "format" is missing`:                  edited(`"format": "rknn-tableau",`, ""),
		":3: the file has format version 3":                edited(": 1,", ": 3,", `"b"`, `"weights"`),
		`:3: "1.5" is not a version`:                       edited(": 1,", ": 1.5,"),
		`:3: unknown key "vresion"; did you mean "version`: edited("version", "vresion"),
		`"b_embdded"; did you mean "b_embedded"?`:          withMember(`"b_embdded": [1, 0, 0]`),
		`"bhat"; did you mean "b_embedded"?`:               withMember(`"bhat": [1, 0, 0]`),
		`:10: the key "b" appears twice`:                   withMember(`"B": [1, 0, 0]`),
		":4: name must be text":                            edited(`"méthode"`, "[]"),
		":7: row 2 of a must be a list":                    edited("[0.5, 0, 0]", "0.5"),
		`:7: entry 1 of row 2 of a is "0,5"`:               edited("0.5", `"0,5"`),
		`:7: entry 1 of row 2 of a is "1/0"`:               edited("0.5", `"1/0"`),
		`:7: entry 1 of row 2 of a is "null"`:              edited("0.5", "null"),
		`:7: entry 1 of row 2 of a is "1e999"`:             edited("0.5", "1e999"),
		":7: row 2 of a has 1e+300 as entry 1":             edited("0.5", `"1e300"`),
		`:7: entry 1 of row 2 of a is "sqrt(-1)"`:          edited("0.5", `"sqrt(-1)"`),
		`:7: entry 1 of row 2 of a is "x/2"`:               edited("0.5", `"x/2"`),
		":7: row 2 of a has 4 entries; give 3":             edited("0.5", "0,5"),
		":8: row 3 of a has 1 entries; give 3":             edited("[-1, 2, 0]", "[2]"),
		":8: row 3 of a has 0.25 in column 3; only":        edited("2, 0]", "2, 0.25]"),
		":5: a has 2 rows but b has 3 weights":             edited("[0, 0, 0],", ""),
		":10: b has 33 weights":                            edited(`"b": [`, `"b": [`+strings.Repeat("0,", 30)),
		":10: b has more than the limit":                   edited(`"b": [`, `"b": [`+strings.Repeat("0,", 5000)),
		":4: b_embedded has 0 weights; give 3, or 4":       withMember(`"b_embedded": []`),
		":4: b_embedded equals b":                          withMember(`"b_embedded": ["1/6", "2/3", "1/6", 0]`),
		":4: entry 3 of c is 0.9, but row 3 of a sums":     withMember(`"c": [0, 0.5, 0.9]`),
		":4: c has 2 nodes for 3 stages":                   withMember(`"c": [0.5, 1]`),
		":6: training.settings.stages cannot hold":         withMember("\"training\": {\n\"settings\": {\n\"stages\": \"three\"}}"),
		":5: training.scores.ratio cannot hold":            withMember("\"training\": {\n\"scores\": {\"ratio\": []}}"),
		":4: training cannot hold":                         withMember(`"training": 3`),
	}
}

func TestMistakesAreExplained(t *testing.T) {
	for want, text := range mistakes() {
		_, err := tableau.Parse("m.json", []byte(text))
		if want[0] == ':' {
			want = "m.json" + want
		}
		wantInputError(t, err, want)
	}
}

func TestGillsMethodWithItsRoots(t *testing.T) {
	gill, err := tableau.Parse("gill.json", []byte(`{"format": "rknn-tableau", "version": 1,
		"a": [[], ["1/2"], ["(sqrt(2)-1)/2", "(2-sqrt(2))/2"], [0, "-sqrt(2)/2", "1+sqrt(2)/2"]],
		"b": ["1/6", "(2-sqrt(2))/6", "(2+sqrt(2))/6", "1/6"]}`))
	if err != nil || gill.Analyze().ClassicalOrder != 4 {
		t.Errorf("got %+v, %v", gill, err)
	}
}

// FuzzParse checks that a file is refused as bad input, or else works everywhere.
func FuzzParse(f *testing.F) {
	f.Add(readFile(f, fixture))
	f.Add(readFile(f, memoryFixture))
	for _, texts := range []map[string]string{spellings(), mistakes()} {
		for _, text := range texts {
			f.Add([]byte(text[:min(len(text), 1000)]))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		method, err := tableau.Parse("m.json", data)
		if err != nil {
			wantInputError(t, err, "m.json")
			return
		}
		var again tableau.Tableau
		saved, err := json.Marshal(method)
		err = errors.Join(err, json.Unmarshal(saved, &again))
		if err != nil || !reflect.DeepEqual(method, &again) {
			t.Errorf("error %v, or changed by saving as %s", err, saved)
		}
		if _, err := json.Marshal(method.Analyze()); err != nil {
			t.Error(err)
		}
		for _, format := range tableau.Formats() {
			if err := method.Export(io.Discard, format); err != nil && !errors.Is(err, fault.ErrInput) {
				t.Errorf("%s: %v", format, err)
			}
		}
	})
}
