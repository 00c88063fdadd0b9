"""GMRES without restarts, which the peers share."""
import numpy as np


def gmres(product, b, tolerance, size=60):
    norm = np.linalg.norm(b)
    basis, h = [b / norm], np.zeros((size + 1, size))
    for j in range(size):
        w = product(basis[j])
        for i, v in enumerate(basis):
            h[i, j] = v @ w
            w -= h[i, j] * v
        h[j + 1, j] = np.linalg.norm(w)
        basis.append(w / h[j + 1, j])
        weights, miss, *_ = np.linalg.lstsq(h[: j + 2, : j + 1], np.eye(j + 2)[0], rcond=None)
        if miss.size == 0 or np.sqrt(miss[0]) < tolerance:
            break
    return norm * sum(a * v for a, v in zip(weights, basis))
