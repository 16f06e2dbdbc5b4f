"""Long sums of products, for kernels to call."""

import numpy as np

from leadone.signal.arrays import Signal
from leadone.signal.kernels import kernel_or


@kernel_or(np.matmul)
def matrix_times(matrix: Signal, vector: Signal) -> Signal:
    products = np.empty(len(matrix), np.float32)
    for row in range(len(matrix)):
        total = np.float32(0)
        for column in range(len(vector)):
            total += matrix[row, column] * vector[column]
        products[row] = total
    return products


@kernel_or(np.matmul)
def times_matrix(vector: Signal, matrix: Signal) -> Signal:
    products = np.zeros(matrix.shape[1], np.float32)
    for row in range(len(vector)):
        weight = vector[row]
        for column in range(len(products)):
            products[column] += weight * matrix[row, column]
    return products


@kernel_or(lambda first, second: np.dot(first.astype(np.float64), second))
def inner_product(first: Signal, second: Signal) -> float:
    total = 0.0
    for k in range(len(first)):
        total += np.float64(first[k]) * second[k]
    return total
