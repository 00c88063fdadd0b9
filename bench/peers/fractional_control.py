"""Box-constrained control of two-sided fractional diffusion in SciPy: the peer for the fractional benchmarks.

Example 1 of Zhou and Tan, "Finite Element Approximation of Optimal Control Problem Governed by Space Fractional
Equation": order 1.6, r = 1/2, control cost 1. Linear elements and a cell-wise constant control; primal-dual active sets;
GMRES with FFT products and a block preconditioner by sine transform.

Usage: /usr/bin/python3 fractional_control.py CELLS
Prints one JSON line. `error` is the control's L2 error, which is not timed.
"""
import json
import math
import resource
import sys
import time

import numpy as np
import scipy.fft
import scipy.special
from krylov import gmres

ALPHA, LOWER, UPPER = 1.6, -2.5, -0.5
C = -math.gamma(1 + ALPHA) * math.cos(math.pi * ALPHA / 2)
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(3)
POINTS, WEIGHTS = (POINTS + 1) / 2, WEIGHTS / 2


def exact(n):
    """State and control at the quadrature points, one row for each cell."""
    x = (np.arange(n)[:, None] + POINTS) / n
    y = (x * (1 - x)) ** (ALPHA / 2)
    return y, (-10 * y).clip(LOWER, UPPER)


def load(values):
    return (values[:-1] @ (WEIGHTS * POINTS) + values[1:] @ (WEIGHTS * (1 - POINTS))) / len(values)


def cell_column(n):
    """T in the stiffness matrix D'TD: second differences of k^s, by their series where they would cancel."""
    s, k = 3 - ALPHA, np.arange(n, dtype=float)
    t = np.empty(n)
    t[:64] = (k[:64] + 1) ** s - 2 * k[:64] ** s + np.abs(k[:64] - 1) ** s
    t[64:] = 2 * k[64:] ** s * np.polyval([*scipy.special.binom(s, [8, 6, 4, 2]), 0], k[64:] ** -2)
    return t * n ** (ALPHA - 1) / (2 * math.gamma(4 - ALPHA))


def solve(n):
    h, m = 1 / n, n - 1
    t, length = cell_column(n), scipy.fft.next_fast_len(2 * n - 1, real=True)
    symbol = scipy.fft.rfft(np.r_[t, np.zeros(length - 2 * n + 1), t[:0:-1]]).real

    def stiffness(x):
        slopes = np.diff(x, prepend=0, append=0)
        return -np.diff(scipy.fft.irfft(symbol * scipy.fft.rfft(slopes, length), length)[..., :n])

    def pairs(x):
        return (x[1:] + x[:-1]) / 2

    def means(z):
        return pairs(np.r_[0, z, 0])

    def mass(y):
        return h * np.convolve(y, [1 / 6, 2 / 3, 1 / 6], "same")

    tau = scipy.fft.dct(np.r_[stiffness(np.eye(1, m)[0]), 0, 0], 1)[1:-1]
    d = h * (2 + np.cos(np.pi * h * np.arange(1, n))) / 3
    state, control = exact(n)
    f, target = load(C - control), load(state - 10 * C)
    x, free, u = np.zeros((2, m)), np.ones(n, bool), np.zeros(n)
    for steps in range(1, 30):
        share = free.mean() * d
        determinant = tau * tau + share * d

        def precondition(r):
            a, b = scipy.fft.dst(r, 1, norm="ortho")
            return scipy.fft.dst(np.array([tau * a - share * b, d * a + tau * b]) / determinant, 1, norm="ortho").ravel()

        def product(v):
            y, z = v.reshape(2, m)
            return precondition(stiffness(v.reshape(2, m)) + [h * pairs(free * means(z)), -mass(y)])

        r = precondition(np.array([f + h * pairs(u), mass(x[0]) - target]) - stiffness(x))
        x += gmres(product, r, 1e-2).reshape(2, m)
        wish = -means(x[1])
        free, u = (LOWER < wish) & (wish < UPPER), wish.clip(LOWER, UPPER)
        if np.linalg.norm(r) < 1e-8 * np.linalg.norm(x):
            return u, steps
    raise RuntimeError("the active sets did not settle")


def main(n):
    solve(128)
    start = time.perf_counter()
    u, steps = solve(n)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    error = math.sqrt(np.mean((exact(n)[1] - u[:, None]) ** 2 @ WEIGHTS))
    print(json.dumps({"route": "tau", "steps": steps, "seconds": seconds, "error": error, "peakMB": peak}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
