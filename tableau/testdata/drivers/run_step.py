"""Runs the Python exports on states of the library named by the argument."""

import importlib
import sys
from typing import Any, Callable

from problems import METHODS, PROBLEMS

library = importlib.import_module(sys.argv[1])
if sys.argv[1] == "math":
    # Plain numbers: one complex number holds both states.
    start, pack, unpack = 2 + 0.5j, lambda y: complex(*y), lambda y: [y.real, y.imag]
    assert METHODS["rknn_euler"].step(lambda t, y: -y, 0.0, 1.0, 0.25) == 0.75
else:
    start, pack, unpack = library.asarray([2, 0.5], dtype=library.float64), library.stack, list


def run(name: str, problem: str, mode: str, step: Callable[..., Any]) -> None:
    times = []

    def f(t: float, y: Any) -> Any:
        times.append(t)
        return pack(PROBLEMS[problem](t, unpack(y)))

    path = [start]
    for n in range(20):
        path.append(step(f, n * 0.05, path[-1], 0.05))
    assert all(type(y) is type(start) for y in path)
    print(name, problem, mode, len(times), *(float(x) for y in path[1:] for x in unpack(y)))


for name, module in METHODS.items():
    for problem in PROBLEMS:
        if hasattr(module, "step"):
            run(name, problem, "fixed", module.step)
            continue
        stepper = module.Stepper()
        run(name, problem, "fixed", stepper.step)
        stepper.reset()
        run(name, problem, "reset", stepper.step)
        stepper.step(lambda t, y: y, 0.0, start, 0.01)
        run(name, problem, "changed", stepper.step)
