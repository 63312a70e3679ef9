"""One column as generalised least squares, with its whole covariance matrix written out."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Column:
    values: np.ndarray
    level: np.ndarray
    excess: np.ndarray
    time: np.ndarray  # whole numbers
    start_variances: tuple  # of the offset that settles, and of the slope
    interventions: dict  # row: the variances of a step and of a bend
    model: np.ndarray

    def __post_init__(self):
        white, phi, memory, walk, steady_walk, curve, settles, sloped = self.model
        n, elapsed = len(self.time), np.diff(self.time, prepend=self.time[0] - 1)
        self.seen = np.isfinite(self.excess)
        # Column k of each is what a unit intervention into row k adds to the data.
        self.steps = np.tri(n)
        self.bends = self.steps * (self.time[:, None] - self.time + elapsed)
        decays = self.steps * phi ** np.abs(self.time[:, None] - self.time)

        of_steps, of_bends = (walk * self.level + steady_walk) * elapsed, curve * elapsed
        of_bends[0] += sloped * self.start_variances[1] + curve * n
        for row, (step, bend) in self.interventions.items():
            of_steps[row] += step
            of_bends[row] += bend
        of_memory = memory * self.level * (1 - phi ** (2 * elapsed))
        of_memory[0] = memory * self.level[0]

        self.of_level = self.steps * of_steps @ self.steps.T + self.bends * of_bends @ self.bends.T
        settling = phi * decays[:, 0]
        self.of_level += settles * self.start_variances[0] * np.outer(settling, settling)
        whole = self.of_level + decays * of_memory @ decays.T + np.diag(white * self.level + self.excess)
        self.covariance = whole[np.ix_(self.seen, self.seen)]
        inverse = np.linalg.inv(self.covariance)
        self.of_mean = inverse.sum(axis=0)
        self.projection = inverse - np.outer(self.of_mean, self.of_mean) / self.of_mean.sum()

    def likelihood(self):
        """Restricted, as the first level is unknown."""
        values = self.values[self.seen]
        logs = np.linalg.slogdet(self.covariance)[1] + np.log(self.of_mean.sum())
        return values @ self.projection @ values, logs

    def tests(self, shapes, values=None):
        """The z and the precision of each column of `shapes`, as a regressor."""
        shapes, values = shapes[self.seen], self.values[self.seen] if values is None else values
        precision = np.einsum("ik,ij,jk->k", shapes, self.projection, shapes)
        is_known = precision > 1e-9
        z = shapes.T @ self.projection @ values / np.sqrt(np.where(is_known, precision, np.inf))
        return z, precision * is_known

    def smoothed_level(self):
        """By solving, as the inverse of a curve's covariance keeps only five digits here."""
        values = self.values[self.seen]
        of_values, of_ones = np.linalg.solve(
            self.covariance, np.column_stack([values, np.ones(len(values))])
        ).T
        mean = of_values.sum() / of_ones.sum()
        return mean + self.of_level[:, self.seen] @ (of_values - mean * of_ones)

    def _root(self):
        """Of the covariance of the later cells, less the first."""
        contrasts = np.eye(self.seen.sum())[1:] - np.eye(self.seen.sum())[0]
        return np.linalg.cholesky(contrasts @ self.covariance @ contrasts.T)

    def innovations(self):
        values = self.values[self.seen]
        return np.linalg.solve(self._root(), values[1:] - values[0])

    def flipped(self, signs):
        """The seen values, rebuilt from innovations with these signs."""
        return np.append(0, self._root() @ (self.innovations() * signs[self.seen][1:]))
