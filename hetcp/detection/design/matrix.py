"""The design matrix X of the regression y = X b + trend + noise, and its least squares.

Each column of the data has coefficients b of its own, with the prior b ~ N(0, diag(v)). With V the covariance
of trend and noise, their posterior mean solves

    (X' V^-1 X + diag(1 / v)) b = X' V^-1 y

X can have thousands of columns and a million rows, so it is never formed. Conjugate gradients (Hestenes and
Stiefel 1952) need only its products, and the Kalman smoother gives those of V^-1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

SOLVED, MOST_ITERATIONS = 0.05, 30  # what is left to gain in a column, in twice the log likelihood

Coefficients = Sequence[np.ndarray]  # an array for each block, with the data's columns on its first axis


class Block(Protocol):
    """Some columns of X. Values are by column of the data and row."""

    def values(self, coefficients: np.ndarray, added_to: np.ndarray | None = None) -> np.ndarray: ...

    def sums(self, values: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    blocks: Sequence[Block]

    def times(self, coefficients: Coefficients, zeros: np.ndarray) -> np.ndarray:
        """X b, in the place of the `zeros`."""
        for block, own in zip(self.blocks, coefficients, strict=True):
            block.values(own, zeros)
        return zeros

    def transposed_times(self, values: np.ndarray) -> list[np.ndarray]:
        """X' values."""
        return [block.sums(values) for block in self.blocks]


def posterior_mean(
    information: Callable[[Coefficients], Coefficients],
    start: Coefficients,
    scores: Coefficients,
    variances: Coefficients,
    precisions: Coefficients,
) -> list[np.ndarray]:
    """The b that solves the equations above, for the prior `variances` v.

    ``information(b)`` is X' V^-1 X b, and `precisions` are about its diagonal. `scores` are X' V^-1 (y - X b)
    at the `start`.
    """
    shapes = [each.shape for each in start]
    cuts = np.cumsum([each[0].size for each in start])[:-1]

    def joined(parts: Coefficients) -> np.ndarray:
        whole = (np.broadcast_to(part, shape) for part, shape in zip(parts, shapes, strict=True))
        return np.hstack([part.reshape(len(part), -1) for part in whole])

    def parted(whole: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(shape) for part, shape in zip(np.hsplit(whole, cuts), shapes, strict=True)]

    def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first.conj() * second).real.sum(axis=1, keepdims=True)

    b, prior = joined(start), joined(variances)
    ridge, preconditioner = (
        np.divide(1, prior, 0 * prior, where=prior > 0),
        prior / (1 + prior * joined(precisions)),
    )
    gradient = joined(scores) - ridge * b
    direction = preconditioner * gradient
    left = dot(gradient, direction)
    for _ in range(MOST_ITERATIONS):
        if left.max() < SOLVED:
            break
        curved = joined(information(parted(direction))) + ridge * direction
        length = left / np.maximum(dot(direction, curved), 1e-300) * (left > 1e-6 * SOLVED)
        b, gradient = b + length * direction, gradient - length * curved
        left, earlier = dot(gradient, preconditioner * gradient), left
        direction = preconditioner * gradient + left / np.maximum(earlier, 1e-300) * direction
    return parted(b)
