"""How a product's batches arrive at a stage: in periodic bunches that blur along the line."""

from dataclasses import dataclass

import numpy as np

from lotsim.plant import Matrix, Vector


@dataclass(frozen=True, eq=False)
class Stream:
    """Bunches of batches, one bunch a period, each batch shifted by its own random delay."""

    rate: Matrix  # batches a year
    split: Matrix  # batches that one delivery makes ready, on average and at least 1
    bunch: Matrix  # batches that stem from one larger batch upstream, at least `split`
    delay_variance: Matrix  # between batches of different bunches
    spread_variance: Matrix  # between batches of one bunch

    @property
    def mates(self) -> Matrix:
        """The mean number of other batches that become ready at the same instant as a batch."""
        return _companions(self.split)

    @property
    def count_variance(self) -> Matrix:
        """The variance of the arrivals in a long time. Unlike Poisson's, it is bounded."""
        return self.bunch**2 / 6 + self.rate * np.sqrt(self.delay_variance)

    def mates_overlap(self, duration: Matrix, variance: Matrix) -> Matrix:
        """While a batch is present, the mean number of its mates that are too.

        Two stays that start together differ by the absolute value of a Laplace variable.
        """
        return self.mates * np.maximum(1 - np.sqrt(variance) / (2 * duration), 1 / 2)

    def overlap(self, duration: Matrix, variance: Matrix) -> Matrix:
        """While a batch is present, the mean number of the product's others that are too.

        Each stays for `duration`, with this `variance`. Mates are not counted. A Poisson stream
        would give rate × duration.
        """
        period = self.bunch / self.rate
        blur = _laplace_scale(self.delay_variance + variance / 2, duration)
        every_bunch = _periodic_overlap(duration, period, blur)
        other_bunches = np.maximum(every_bunch - _overlap(duration, blur), 0)
        spread = _laplace_scale(self.spread_variance, duration)
        earlier_mates = _companions(self.bunch) - self.mates
        return self.bunch * other_bunches + earlier_mates * _overlap(duration, spread)


def _companions(size: Matrix) -> Matrix:
    """E[K(K − 1)]/E[K], where K takes the two whole values around its mean."""
    fraction = size % 1
    return size - 1 + fraction * (1 - fraction) / size


def _laplace_scale(variance: Matrix, duration: Matrix) -> Matrix:
    """The scale of a Laplace law for the difference of two delays with this variance."""
    return np.maximum(np.sqrt(variance), 1e-9 * duration)


def _overlap(duration: Matrix, scale: Matrix) -> Matrix:
    """The share of a stay that overlaps another which starts a Laplace-distributed time away."""
    return 1 + scale / duration * np.expm1(-duration / scale)


def _periodic_overlap(duration: Matrix, period: Matrix, scale: Matrix) -> Matrix:
    """`_overlap` summed over stays centred on every whole number of periods, zero included."""
    stays, decay = duration / period, period / scale
    fraction = stays % 1
    sharp = stays + fraction * (1 - fraction) / stays
    rounding = np.expm1(-fraction * decay) * np.expm1((fraction - 1) * decay) / np.expm1(-decay)
    return sharp + scale / duration * rounding


def released(demand: Vector, sizes: Matrix) -> Stream:
    """The stream into the first stage: one batch a period, on time."""
    one, zero = np.ones(sizes.shape), np.zeros(sizes.shape)
    return Stream(demand / sizes, one, one, zero, zero)


def reformed(
    stream: Stream, before: Matrix, after: Matrix, common: Matrix, own: Matrix, shared: Matrix
) -> Stream:
    """The stream into the next stage, whose batches have `after` units instead of `before`.

    `common` is the two sizes' greatest common divisor. The stage has delayed each batch by an
    amount of its `own`, and by one `shared` with its bunch; both are given as variances.
    """
    demand = stream.rate * before
    # A merged batch must wait for the delivery that completes it, which makes the gaps uneven.
    merging = np.where(after > before, (before**2 - common**2) / (12 * demand**2), 0)
    inherited = np.where(stream.bunch > stream.split, stream.spread_variance, 0)
    return Stream(
        rate=demand / after,
        split=np.maximum(before / after, 1),
        bunch=np.maximum(stream.bunch * before / after, 1),
        delay_variance=stream.delay_variance + own + shared + merging,
        spread_variance=inherited + own,
    )
