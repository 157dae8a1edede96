package tableau

import (
	"cmp"
	"slices"
	"strings"
)

type (
	rows    = [][]float64
	weights = []float64
)

// aliases are what other tools, and the paper, call the same methods.
var aliases = map[string]string{"rk3-3": "kutta3", "bs3": "ralston3", "rk23": "ralston3", "ode23": "ralston3",
	"rk45": "dopri5", "ode45": "dopri5", "dp5": "dopri5", "dp8": "dop853"}

// pairSuffix turns the name of a method in estimateStages into that of its pair.
const pairSuffix = "-pair"

// Classical returns a fresh copy of the published method of that name, in any letter case: one of
// Catalogue or Adams, or "vern7-pair", "vern8-pair" or "vern9-pair", which have a stage more for
// their error estimates. It also knows other tools' names, such as "rk45" for dopri5, and "bs3"
// for ralston3, whose embedded weights make it the Bogacki–Shampine pair.
func Classical(name string) (*Tableau, bool) {
	name = strings.ToLower(name)
	name = cmp.Or(aliases[name], name)
	if base, isPair := strings.CutSuffix(name, pairSuffix); isPair && estimateStages[base].row != nil {
		t := find(efficient(), base)
		t.Name, t.Source = name, strings.TrimSuffix(t.Source, " without its estimate")
		t.B, t.BEmbedded = append(t.B, 0), slices.Clone(estimateStages[base].embedded)
		t.A = square(append(t.A, estimateStages[base].row), t.Stages())
		return t, true
	}
	t := find(Catalogue(), name)
	if t == nil {
		t = find(Adams(), name)
	}
	return t, t != nil
}

func find(methods []*Tableau, name string) *Tableau {
	for _, t := range methods {
		if t.Name == name {
			t.A = square(t.A, t.Stages())
			return t
		}
	}
	return nil
}

// Reference returns the classical method that a learned one of so many stages is
// measured against, or nil outside 1 to 8 stages.
func Reference(stages int) *Tableau {
	for _, t := range textbook() {
		if t.Stages() == stages {
			t.A = square(t.A, stages)
			return t
		}
	}
	return nil
}

// Catalogue returns fresh copies of the published methods without memory, sorted by
// stages, with the reference first among those of equal stages.
func Catalogue() []*Tableau {
	all := slices.Concat(textbook(), efficient())
	slices.SortStableFunc(all, func(a, b *Tableau) int { return cmp.Compare(a.Stages(), b.Stages()) })
	for _, t := range all {
		t.A = square(t.A, t.Stages())
	}
	return all
}

func textbook() []*Tableau {
	const guo = "Guo et al. (2022), doi:10.1137/21M1418629, SM4: "
	return []*Tableau{
		{Name: "euler", Source: "Euler (1768)", B: weights{1}},

		{Name: "heun2", Source: "Heun (1900), second order",
			A: rows{{1}}, B: weights{1. / 2, 1. / 2}},
		{Name: "midpoint", Source: "Runge (1895), the midpoint rule",
			A: rows{{1. / 2}}, B: weights{0, 1}},
		{Name: "ralston2", Source: "Ralston (1962), second order",
			A: rows{{2. / 3}}, B: weights{1. / 4, 3. / 4}},

		{Name: "kutta3", Source: "Kutta (1901), third order",
			A: rows{{1. / 2}, {-1, 2}}, B: weights{1. / 6, 2. / 3, 1. / 6}},
		{Name: "heun3", Source: "Heun (1900), third order",
			A: rows{{1. / 3}, {0, 2. / 3}}, B: weights{1. / 4, 0, 3. / 4}},
		{Name: "ralston3", Source: "Ralston (1962), third order; embedded weights of Bogacki and Shampine (1989)",
			A: rows{{1. / 2}, {0, 3. / 4}}, B: weights{2. / 9, 1. / 3, 4. / 9},
			BEmbedded: weights{7. / 24, 1. / 4, 1. / 3, 1. / 8}},
		{Name: "ssp3", Source: "Shu and Osher (1988), strong stability preserving",
			A: rows{{1}, {1. / 4, 1. / 4}}, B: weights{1. / 6, 1. / 6, 2. / 3}},
		{Name: "rk3-1", Source: guo + "RK3 #1",
			A: rows{{2. / 3}, {-1. / 2, 1. / 2}}, B: weights{-1. / 4, 3. / 4, 1. / 2}},
		{Name: "rk3-2", Source: guo + "RK3 #2",
			A: rows{{2. / 3}, {1. / 6, 1. / 2}}, B: weights{1. / 4, 1. / 4, 1. / 2}},

		{Name: "rk4", Source: "Kutta (1901), the classical fourth-order method",
			A: rows{{1. / 2}, {0, 1. / 2}, {0, 0, 1}}, B: weights{1. / 6, 1. / 3, 1. / 3, 1. / 6}},
		{Name: "rk38", Source: "Kutta (1901), the 3/8 rule",
			A: rows{{1. / 3}, {-1. / 3, 1}, {1, -1, 1}}, B: weights{1. / 8, 3. / 8, 3. / 8, 1. / 8}},
		{Name: "ralston4", Source: "Ralston (1962), fourth order",
			A: rows{
				{0.4},
				{0.2969776092477536, 0.15875964497103556},
				{0.21810038822592054, -3.050965148692931, 3.83286476046701},
			},
			B: weights{0.1747602822626904, -0.551480662878733, 1.2055355993965235, 0.17118478121951902}},

		{Name: "merson4", Source: "Merson (1957), the 4(3) pair",
			A:         rows{{1. / 3}, {1. / 6, 1. / 6}, {1. / 8, 0, 3. / 8}, {1. / 2, 0, -3. / 2, 2}},
			B:         weights{1. / 6, 0, 0, 2. / 3, 1. / 6},
			BEmbedded: weights{1. / 10, 0, 3. / 10, 2. / 5, 1. / 5}},

		{Name: "dopri5", Source: "Dormand and Prince (1980), the 5(4) pair",
			A: rows{
				{1. / 5},
				{3. / 40, 9. / 40},
				{44. / 45, -56. / 15, 32. / 9},
				{19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
				{9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
			},
			B:         weights{35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84},
			BEmbedded: weights{5179. / 57600, 0, 7571. / 16695, 393. / 640, -92097. / 339200, 187. / 2100, 1. / 40}},
		{Name: "cashkarp5", Source: "Cash and Karp (1990), the 5(4) pair",
			A: rows{
				{1. / 5},
				{3. / 40, 9. / 40},
				{3. / 10, -9. / 10, 6. / 5},
				{-11. / 54, 5. / 2, -70. / 27, 35. / 27},
				{1631. / 55296, 175. / 512, 575. / 13824, 44275. / 110592, 253. / 4096},
			},
			B:         weights{37. / 378, 0, 250. / 621, 125. / 594, 0, 512. / 1771},
			BEmbedded: weights{2825. / 27648, 0, 18575. / 48384, 13525. / 55296, 277. / 14336, 1. / 4}},
		{Name: "tsit5", Source: "Tsitouras (2011), the 5(4) pair",
			A: rows{
				{0.161},
				{-0.008480655492356989, 0.335480655492357},
				{2.8971530571054935, -6.359448489975075, 4.3622954328695815},
				{5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525},
				{5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383},
			},
			B: weights{0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774},
			BEmbedded: weights{0.094680755765839458075, 0.0091835655403432530968, 0.48777052842476157079,
				1.2342975669304789857, -2.7077123499835254549, 1.8666284181705870358, 1. / 66}},

		{Name: "butcher6", Source: "Butcher (1964), sixth order",
			A: rows{
				{1. / 2},
				{2. / 9, 4. / 9},
				{7. / 36, 2. / 9, -1. / 12},
				{-35. / 144, -55. / 36, 35. / 48, 15. / 8},
				{-1. / 360, -11. / 36, -1. / 8, 1. / 2, 1. / 10},
				{-41. / 260, 22. / 13, 43. / 156, -118. / 39, 32. / 195, 80. / 39},
			},
			B: weights{13. / 200, 0, 11. / 40, 11. / 40, 4. / 25, 4. / 25, 13. / 200}},

		{Name: "verner6", Source: "Verner's 6(5) pair, from DVERK of Hull, Enright and Jackson (1976)",
			A: rows{
				{1. / 6},
				{4. / 75, 16. / 75},
				{5. / 6, -8. / 3, 5. / 2},
				{-165. / 64, 55. / 6, -425. / 64, 85. / 96},
				{12. / 5, -8, 4015. / 612, -11. / 36, 88. / 255},
				{-8263. / 15000, 124. / 75, -643. / 680, -81. / 250, 2484. / 10625, 0},
				{3501. / 1720, -300. / 43, 297275. / 52632, -319. / 2322, 24068. / 84065, 0, 3850. / 26703},
			},
			B:         weights{3. / 40, 0, 875. / 2244, 23. / 72, 264. / 1955, 0, 125. / 11592, 43. / 616},
			BEmbedded: weights{13. / 160, 0, 2375. / 5984, 5. / 16, 12. / 85, 3. / 44, 0, 0}},
	}
}
