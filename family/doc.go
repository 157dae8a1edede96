// Package family says what problem to learn an integrator for: a right-hand side,
// a horizon, a range of step sizes, and a source of parameters and initial states.
//
// A family is built in, or read from a TOML file:
//
//	horizon = 5.0
//	step = [0.01, 0.1]
//
//	[parameters]
//	g = "uniform(5, 15)"
//
//	[initial]
//	angle = "uniform(0.5, 2)"
//	speed = 0
//
//	[equations]
//	angle = "speed"
//	speed = "-g*sin(angle)"
//
// Import makes one from an SBML or XPPAUT model.
//
// docs/equations.md describes the language. Errors name the file, the line and
// the remedy. Package engine trains, evaluates and solves on a Family.
package family
