"""Box-constrained heat control in DOLFINx and PETSc: the peer for the time-dependent benchmark.

min 1/2 |y - target|^2 + alpha/2 |u|^2 over (0,1)^2 x (0,1),  y_t - Laplace y = u,  y = 0 at t = 0 and on the
boundary, -20 <= u <= 20, target = sin(pi t) times the elliptic benchmark's. P1, Crank-Nicolson with the control
at midpoints, one CHOLMOD factorisation, L-BFGS-B on the L2-scaled reduced cost.

Usage: /usr/bin/python3 parabolic_control.py CELLS STEPS ALPHA
"""
import json
import resource
import sys
import time

import numpy as np
import scipy.optimize
from active_sets import BOUND
from elliptic_control import assemble, inverse


def main(n, steps, alpha):
    assemble(2, 2)
    start = time.perf_counter()
    k, m, d, shape = assemble(2, n)
    tau = 1 / steps
    solve, explicit = inverse(m + tau / 2 * k, "cholesky", 2), (m - tau / 2 * k).tocsr()
    root = np.sqrt(tau * d)

    def cost(z):
        u = z.reshape(steps, -1) / root
        y, pull, total = 0 * d, np.empty_like(u), alpha * z @ z
        for j in range(steps):
            y = solve(explicit @ y + tau * d * u[j])
            miss = y - np.sin(np.pi * (j + 1) * tau) * shape
            pull[j] = (tau / 2 if j == steps - 1 else tau) * (m @ miss)
            total += miss @ pull[j]
        p = 0 * d
        for j in reversed(range(steps)):
            p = solve(explicit @ p + pull[j])
            u[j] += p / alpha
        return total / (2 * alpha), (root * u).ravel()

    limit = np.tile(BOUND * root, steps)
    found = scipy.optimize.minimize(cost, 0 * limit, jac=True, method="L-BFGS-B", options={"ftol": 1e-10, "gtol": 0},
                                    bounds=scipy.optimize.Bounds(-limit, limit))
    print(json.dumps({"route": "lbfgs", "unknowns": limit.size, "steps": found.nit,
                      "seconds": round(time.perf_counter() - start, 3),
                      "objective": found.fun * alpha,
                      "peakMB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))
