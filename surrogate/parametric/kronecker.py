"""Normal equations of models that are sums of (term in t) x (function of s)."""

import numpy as np

from surrogate.arrays import Complexes, Reals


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
