"""Two active-set methods that the peers share, for min 1/2 |y - target|^2 + alpha/2 |u|^2 with K y = D u and |u| <= BOUND.

M is the mass matrix of the cost, and the array d is the diagonal of the lumped one, D.
"""
import numpy as np
from krylov import gmres

BOUND = 20.0


def reduced_newton(solve, m, d, target, alpha):
    """CG on the reduced Hessian. `solve` inverts K."""
    u, free, fixed = 0 * d, d > 0, 0 * d
    for step in range(1, 50):
        u = np.where(free, u, fixed)
        r = -(alpha * u + solve(m @ (solve(d * u) - target))) * free
        s, rr = r.copy(), r @ (d * r)
        goal = max(1e-4 * rr, 1e-16 * alpha**2)
        while rr > goal:
            hs = (alpha * s + solve(m @ solve(d * s))) * free
            length = rr / (s @ (d * hs))
            u += length * s
            r -= length * hs
            rr, previous = r @ (d * r), rr
            s = r + rr / previous * s
        y = solve(d * u)
        wish = -solve(m @ (y - target)) / alpha
        free, fixed = np.abs(wish) < BOUND, wish.clip(-BOUND, BOUND)
        if np.sqrt(d @ (u - fixed) ** 2) < 1e-6:
            return y, u, step
    raise RuntimeError("the active sets did not settle")


def coupled_newton(k, m, d, target, alpha, shifted, z=None, tolerance=1e-7, cubic=0.0):
    """GMRES on z: the state, and the adjoint over sqrt(alpha). `shifted(s)` is a multigrid cycle for K + diag(s).

    With `cubic`, the equation is K y + cubic D y^3 = D u, and the method is Newton's on the whole optimality system.
    """
    n, root = len(d), np.sqrt(alpha)
    z = np.zeros(2 * n) if z is None else z
    first = np.linalg.norm(m @ target) / root
    for step in range(50):
        y, q = z[:n], z[n:]
        u = (-q / root).clip(-BOUND, BOUND)
        r = np.concatenate([d * u - k @ y, m @ (y - target) / root - k @ q])
        slope, bend = (3 * cubic * d * y * y, 6 * cubic * d * y * q) if cubic else (0, 0)
        if cubic:
            r -= np.concatenate([slope * y / 3, slope * q])
        if step > 0 and np.linalg.norm(r) < tolerance * first:
            return z, u, step
        c = d * (np.abs(q) < BOUND * root) / root
        cycle = shifted((c + d / root) / 2 + slope)

        def precondition(f):
            total = cycle(f[:n] - f[n:])
            second = cycle(f[n:] + m @ total / root)
            return np.concatenate([total + second, second])

        def product(f):
            v = precondition(f)
            linear = np.concatenate([k @ v[:n] + c * v[n:], k @ v[n:] - m @ v[:n] / root])
            return linear + np.concatenate([slope * v[:n], slope * v[n:] + bend * v[:n]]) if cubic else linear

        z += precondition(gmres(product, r, 1e-2))
    raise RuntimeError("the active sets did not settle")
