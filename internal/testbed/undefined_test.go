package testbed_test

import (
	"regexp"
	"testing"

	"github.com/rknn-gpu/rknn-gpu/internal/familyfile"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed"
	"github.com/rknn-gpu/rknn-gpu/internal/testbed/testbedtest"
)

func TestUndefinedNamesThePointThatAMethodMeets(t *testing.T) {
	for _, test := range []struct{ slope, method, want string }{
		{"(t - 1.125)/(t - 1.125)", "rk4", `is 0/0 at t = 1.125;`}, // a middle stage
		{"(t - 1.125)/(t - 1.125)", "heun2", `^$`},
		{"(t - 3)/(t - 3)", "abm4", `is 0/0 at t = 3;`},
		{"-6*y + 0.001*y^1.5", "euler", `y\^1.5 is \(-0\.499\d\)\^1.5 at t = 0.25;.*max\(0`},
		{"1e9*y^2", "euler", `^$`},
		// Adams–Bashforth is exact here, so y is 1 − t²/2 = −1 at t = 2.
		{"if(t < 2, -t, sqrt(y))", "ab3", `is sqrt\(-1\) at t = 2;`},
	} {
		batch := testbedtest.New(t, scalar(test.slope, 4), "y=1").Draw(familyfile.Test, 0, 1)
		got := batch.Undefined(testbed.Pack(testbedtest.Classical(t, test.method)), testbed.Grid{Steps: 16, H: 0.25}, 0)
		if !regexp.MustCompile(test.want).MatchString(got) {
			t.Errorf("y' = %s by %s: got %q, want %s", test.slope, test.method, got, test.want)
		}
	}
}
