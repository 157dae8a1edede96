package cli

import (
	"strings"
	"testing"
)

func TestCommandLinesAsPeopleTypeThem(t *testing.T) {
	for line, want := range map[string]string{
		"solve rk4 --samples 1e6 --step 1/8":   "solve --samples=1000000 --step=0.125 -- rk4",
		"--starts=2.5e1 train --steps 1_000":   "train --starts=25 --steps=1_000 --",
		"train --seed 18446744073709551615":    "train --seed=18446744073709551615 --",
		"train mine.toml --out - --embedded":   "train --out=- --embedded --family=mine.toml --",
		"train pendulum --set g=2":             "train --set=g=2 --family=pendulum --",
		"eval rk4 MINE.TOML rk38":              "eval --family=MINE.TOML -- rk4 rk38",
		"eval pendulum rk4":                    "eval --family=pendulum -- rk4",
		"eval mine.toml":                       "rknn-gpu eval rk4 --family mine.toml",
		"eval rk4 mine.toml --family pendulum": "give one",
		"train --samples 1.5":                  "not a whole number",
		"train --samples 1.000":                "not a whole number",
		"train --samples 1,000":                "write it like 4, 1000000 or 1e6",
		"train --samples 1e30":                 "too large",
		"solve rk4 --step 0,1":                 "like 0.05",
		"solve rk4 --step 1/0":                 "not a number",
	} {
		args, err := arrange(new(console).app(), strings.Fields(line))
		if got := strings.Join(args, " "); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: got %q, %v; want %q", line, got, err, want)
		}
	}
}
