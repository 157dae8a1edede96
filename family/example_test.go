package family_test

import (
	"context"
	"fmt"
	"log"

	"github.com/rknn-gpu/rknn-gpu/family"
)

func Example() {
	dense, err := family.Load("dense")
	if err != nil {
		log.Fatal(err)
	}
	smaller, err := dense.Set("d=3", "y=normal(0, 1)")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(smaller.Name(), smaller.States())
	// Output: dense [y[1] y[2] y[3]]
}

func ExampleParse() {
	_, err := family.Parse("decay.toml", []byte(`horizon = 2
step = [0.01, 0.1]
[parameters]
rate = "uniform(1, 5)"
[initial]
y = 1
[equations]
y = "-rat*y"
`))
	fmt.Println(err)
	// Output: decay.toml:8: in y: unknown name "rat"; did you mean "rate"?
}

func ExampleNames() {
	fmt.Println(family.Names())
	// Output: [brusselator dense diagonal duffing kepler linear lotka pendulum square vanderpol]
}

func ExampleImport() {
	imported, err := family.Import(context.Background(), "testdata/enzyme.xml", family.ImportOptions{Horizon: 20, Vary: 0.1})
	if err != nil {
		log.Fatal(err)
	}
	f := imported.Family
	fmt.Println(f.Name(), f.States(), f.Parameters(), imported.Stiff)
	// Output: enzyme [S P] [Vmax Km] false
}
