"""Rules that tie several values of a scenario together."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotsim.plant import DECISIONS, Bounds, Plant, Policy, smallest_buffer
from lotsim.scenarios.faults import Place, fault, listed, shown
from lotsim.scenarios.fields import INVESTMENTS, SHARE_TOLERANCE

# The most powers of ten by which an investment may scale its constant.
_MAX_DECADES = 60


def first_cell(found: NDArray[np.bool_]) -> tuple[int, int] | None:
    """The product and stage of the first true entry, if there is one."""
    return divmod(int(found.argmax()), found.shape[1]) if found.any() else None


def check_unique(section: str, names: Sequence[str]) -> None:
    """No two products, stages or policies may share a name."""
    seen = set()
    for name in names:
        if name in seen:
            raise fault(Place((section, "name")), f"{shown(name)} is used twice. Rename one.")
        seen.add(name)


def check_shares(plant: Plant) -> None:
    """The products divide each stage among them."""
    for stage, total in enumerate(plant.share.sum(axis=0).tolist()):
        if abs(total - 1) > SHARE_TOLERANCE + 1e-12:
            shares = listed([f"{share:g}" for share in plant.share[:, stage]])
            raise fault(
                Place(("products", "share"), stage=stage),
                f"the shares ({shares}) sum to {total:.6g}, not 1. "
                "Correct them, or leave all shares out to divide each stage by workload.",
            )


def check_policy(plant: Plant, name: str, policy: Policy) -> None:
    """A policy must have finite costs, and must not lock the line up."""
    for key in INVESTMENTS:
        _check_investment(plant, policy, key, ("policies", name, key))
    needed = smallest_buffer(policy.batch_size[:, :-1], policy.batch_size[:, 1:])
    if at := first_cell(plant.buffer_capacity[:, 1:] < needed):
        i, j = at
        raise fault(
            Place(("products", "buffer_capacity"), i, j + 1),
            f"a buffer of {plant.buffer_capacity[i, j + 1]:.0f} can deadlock under policy "
            f"{shown(name)}, where batches of {policy.batch_size[i, j]} feed batches of "
            f"{policy.batch_size[i, j + 1]}. Give it room for at least {needed[i, j]} units, "
            "or change the batch sizes.",
        )


def check_bounds(plant: Plant, bounds: Bounds, given: Sequence[str]) -> None:
    """The given ranges must not be empty, and costs must be finite throughout them."""
    for key in (key for key in DECISIONS if key in given):
        low, high = getattr(bounds.low, key), getattr(bounds.high, key)
        if at := first_cell(low > high):
            raise fault(
                Place(("bounds", key, "low"), *at),
                f"the lower bound {shown(low[at])} is above the upper bound {shown(high[at])}. "
                "Swap them.",
            )
        if key in INVESTMENTS:
            _check_investment(plant, bounds.low, key, ("bounds", key, "low"))
            _check_investment(plant, bounds.high, key, ("bounds", key, "high"))


def _check_investment(plant: Plant, policy: Policy, key: str, keys: tuple[str, ...]) -> None:
    constant, elasticity = INVESTMENTS[key]
    amounts, powers = getattr(policy, key), getattr(plant, elasticity)
    if at := first_cell((amounts == 0) & (powers > 0)):
        raise fault(
            Place(keys, *at),
            f"the investment is 0 or not given, but {elasticity} is {shown(powers[at])}, so "
            f"{constant} / {key}^{elasticity} divides by zero. Give an investment above 0, or set "
            f"{elasticity} to 0 and enter today's figure as {constant}.",
        )
    decades = powers * np.log10(np.where(amounts > 0, amounts, 1))
    if at := first_cell(np.abs(decades) > _MAX_DECADES):
        raise fault(
            Place(keys, *at),
            f"{shown(amounts[at])} to the power of {elasticity} ({shown(powers[at])}) is too "
            "extreme to compute with. Check both figures.",
        )
