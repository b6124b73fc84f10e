"""Random numbers that are the same on every platform and in every NumPy release."""

import numpy as np

from gridload.arrays import Floats, Ints


class Sampler:
    """Draws from PCG64's raw stream, which NumPy keeps stable, unlike its distributions.

    Only exactly rounded arithmetic follows, since `log` and `exp` differ between platforms.
    """

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def uniform(self, count: int, low: float = 0.0, high: float = 1.0) -> Floats:
        """Numbers from `low` up to `high`."""
        return low + (high - low) * ((self._bits.random_raw(count) >> np.uint64(11)) / 2.0**53)

    def below(self, count: int, limit: int) -> Ints:
        """Whole numbers from 0 up to `limit`."""
        return self.uniform(count, 0, limit).astype(np.int64)

    def weighted(self, count: int, weights: Floats) -> Ints:
        """Indexes into `weights`, each as likely as its weight is large."""
        bounds = np.cumsum(weights)
        return np.searchsorted(bounds, self.uniform(count, 0, bounds[-1]))

    def cycle(self, count: int, choices: Ints) -> Ints:
        """Some of `choices`, none of them again until all have had a turn."""
        return np.resize(choices[np.argsort(self.uniform(len(choices)), kind="stable")], count)

    def offsets(self, count: int) -> Floats:
        """Points of the plane, in a bell around the origin that ends at ±1."""
        return (self.uniform(2 * count) - self.uniform(2 * count)).reshape(count, 2)
