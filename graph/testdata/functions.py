"""The true values of the family language's operations, by mpmath.

Each line of input is an operation's name and its operands. The answer is a line of numbers, or "nan"
where the operation has no real value. The argument chooses what the numbers are:

    values   the nearest float, and what is left over, in units in its last place
    series   the derivative by each operand, then the Taylor coefficients along curves through the operands
"""

import math
import operator
import sys
from typing import Callable

import mpmath as mp

ORDER = 8
mp.mp.prec = 160

# The other names are mpmath's own.
MEANINGS: dict[str, Callable[..., mp.mpf]] = {
    "+": operator.add, "*": operator.mul, "/": operator.truediv, "^": mp.power,
    "-": lambda x, y=None: -x if y is None else x - y,
    "<": operator.lt, "<=": operator.le, "==": operator.eq,
    "if": lambda condition, yes, no: yes if condition else no,
    "min": min, "max": max, "abs": abs,
    "heav": lambda x: x >= 0,
    "mod": operator.mod,
    "log2": lambda x: mp.log(x, 2),
    "exprel": lambda x: mp.expm1(x) / x if x else 1,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
}


def value(f: Callable[..., mp.mpf], operands: list[mp.mpf]) -> list[float]:
    exact = f(*operands)
    nearest = float(exact)
    return [nearest, float((exact - nearest) / math.ulp(nearest)) if math.isfinite(nearest) else 0.0]


def series(f: Callable[..., mp.mpf], operands: list[mp.mpf]) -> list[float]:
    def along_curves(h: mp.mpf) -> mp.mpf:
        return f(*(x + h / (1 + i) + h * h / 4 for i, x in enumerate(operands)))

    count = len(operands)
    partials = [mp.diff(f, operands, [int(i == j) for j in range(count)]) for i in range(count)]
    numbers = partials + mp.taylor(along_curves, 0, ORDER, chop=False)
    return [math.nan if isinstance(x, mp.mpc) else float(x) for x in numbers]


def main() -> None:
    answer = {"values": value, "series": series}[sys.argv[1]]
    for line in sys.stdin:
        name, *words = line.split()
        meaning = MEANINGS.get(name) or getattr(mp, name)
        operands = [mp.mpf(float.fromhex(word)) for word in words]

        def f(*x: mp.mpf) -> mp.mpf:
            return mp.mpmathify(meaning(*x) + 0)

        real = not isinstance(f(*operands), mp.mpc)
        print(*answer(f, operands) if real else ["nan"])


main()
