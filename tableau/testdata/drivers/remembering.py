"""Checks the SciPy export of a method with memory where its past must be kept, dropped or reset."""

import unittest

import numpy as np
import rknn_abm5
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

STARTER_STAGES, STAGES, MEMORY = 9, 2, 3


def spin(t: float, y: np.ndarray) -> np.ndarray:
    return 1j * y


class Remembering(unittest.TestCase):
    def test_only_the_start_and_a_short_last_step_take_the_starter(self) -> None:
        for start, length, steps, started in [(0, 1, 100, 0), (0, -1, 100, 0), (0, 1.004, 101, 1), (1e7, 1.004, 101, 1)]:
            solution = solve_ivp(spin, (start, start + length), [1 + 0j], method=rknn_abm5.Method, first_step=0.01)
            started += MEMORY
            self.assertEqual(solution.nfev, started * STARTER_STAGES + (steps - started) * STAGES)
            assert_allclose(solution.y[0, -1], np.exp(1j * length), rtol=1e-7 if start else 1e-10)

    def test_reset_forgets_a_jump(self) -> None:
        solver = rknn_abm5.Method(spin, 0, np.array([1 + 0j]), 1, first_step=0.01)
        for _ in range(50):
            solver.step()
        solver.y = 2 * solver.y
        solver.reset()
        while solver.status == "running":
            solver.step()
        assert_allclose(solver.y, 2 * np.exp(1j), rtol=1e-10)


unittest.main()
