"""A second route for one backward Euler step on a square section, sharing no code with vadose."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .framework import Array
from .method_of_lines import Curves

TOLERANCE, MOST_ITERATIONS = 1e-6, 500


def implicit_step(soil: Curves, start: Array, source: Array, top: float, step: float, damping: float) -> Array:
    """The heads in a unit square whose top is held at a pressure head, and whose other sides are closed.

    The arrays are indexed by the row, from the bottom, and the column. A face takes the arithmetic mean of K. The
    iteration is the L-scheme, with L = `damping`.
    """
    cells = len(start)
    size, identity = 1 / cells, sparse.identity(cells)
    along = sparse.diags([-1.0, 1.0], [0, 1], shape=(cells - 1, cells))
    difference = sparse.vstack([sparse.kron(along, identity), sparse.kron(identity, along)]).tocsr()
    z = np.repeat((np.arange(cells) + 0.5) * size, cells)
    h = start.ravel().copy()
    supplied = soil.theta(h) + step * source.ravel()
    for _ in range(MOST_ITERATIONS):
        k = soil.conductivity(h)
        inner = difference.T @ sparse.diags(abs(difference) @ k / 2) @ difference * (step / size**2)
        outer = np.where(z > 1 - size, k + soil.conductivity(np.array(top)), 0) * (step / size**2)
        residual = soil.theta(h) - supplied + inner @ (h + z) + outer * (h + z - top - 1)
        change = spsolve((inner + sparse.diags(outer + damping)).tocsc(), -residual)
        h += change
        if np.max(np.abs(change)) < TOLERANCE:
            return h.reshape(start.shape)
    raise RuntimeError("the reference step did not converge")
