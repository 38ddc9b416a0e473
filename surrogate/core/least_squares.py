"""Complex least squares in real unknowns, by QR and by Kronecker normal equations."""

import numpy as np
from scipy.linalg import qr

from surrogate.core.arrays import Complexes, Reals


def real_gram(left: Complexes, weight: Complexes | Reals, right: Complexes) -> Reals:
    """Re(left^H diag(w) right) for each row w of `weight`: (K, a), (R, K), (K, b) -> (R, a, b)."""
    return np.asarray(((left.conj().T * weight[:, None, :]) @ right).real)


def kronecker_sum(terms: Reals, blocks: Reals) -> Reals:
    """sum_m (x_m x_m^T) kron blocks[m], for terms x, (M, T), and blocks, (M, a, b)."""
    count, (_, rows, columns) = terms.shape[1], blocks.shape
    result = np.empty((count, rows, count, columns))
    for i in range(rows):
        right = (terms[:, :, None] * blocks[:, i, None, :]).reshape(len(terms), -1)
        result[:, i] = (terms.T @ right).reshape(count, count, columns)
    return result.reshape(count * rows, count * columns)


def factorise(rows: Complexes, ridge: float) -> tuple[Reals, Reals]:
    """Q, (2K, n), and R, (n, n), of complex rows, with a ridge relative to each column.

    The first row does not count towards a column's size, since DC may have a huge weight.
    """
    count, size = rows.shape
    matrix = np.zeros((2 * count + size, size), order="F")
    matrix[:count], matrix[count : 2 * count] = rows.real, rows.imag
    norms = np.sqrt(np.einsum("ki,ki->i", matrix[1:], matrix[1:]))
    np.fill_diagonal(matrix[2 * count :], ridge * np.where(norms > 0, norms, 1))
    q, r = qr(matrix, mode="economic", overwrite_a=True, check_finite=False)
    return np.asarray(q[: 2 * count], dtype=float), np.asarray(r, dtype=float)


def stacked(rows: Complexes) -> Reals:
    """Complex equations in real unknowns, as real ones."""
    return np.concatenate([rows.real, rows.imag])
