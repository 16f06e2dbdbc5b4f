"""Long sums of products, for kernels to call."""

import numpy as np

from leadone.signal.arrays import Floats, Signal
from leadone.signal.kernels import kernel_or


@kernel_or(np.matmul)
def times_matrix(vector: Floats, matrix: Signal) -> Floats:
    products = np.zeros(matrix.shape[1])
    for row in range(len(vector)):
        weight = vector[row]
        for column in range(len(products)):
            products[column] += weight * matrix[row, column]
    return products


@kernel_or(lambda first, second: np.dot(first.astype(np.float64), second))
def inner_product(first: Signal | Floats, second: Signal | Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += np.float64(first[k]) * second[k]
    return total
