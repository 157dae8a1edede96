"""Solves a forced oscillator with SciPy for each case on standard input."""

import json
import sys

import numpy as np
from scipy.integrate import solve_ivp


def slope(t: float, y: np.ndarray, a: float) -> list[float]:
    return [y[1], a * (1 - y[0] ** 2) * y[1] - y[0] + np.cos(3 * t)]


runs = []
for case in json.load(sys.stdin):
    run = solve_ivp(slope, (0, 10), **case)
    runs.append({"times": run.t[1:].tolist(), "final": run.y[:, -1].tolist(), "evaluations": run.nfev})
json.dump(runs, sys.stdout)
