"""A plant together with its policies and search bounds."""

import itertools
from dataclasses import dataclass, replace

from lotsim.errors import InputError
from lotsim.files import numbered
from lotsim.plant import DECISIONS, Bounds, Plant, Policy
from lotsim.scenarios.bounds import bounds_around


@dataclass(frozen=True, eq=False)
class Scenario:
    """What a scenario file holds. The first policy is the baseline."""

    name: str
    plant: Plant
    policies: dict[str, Policy]
    bounds: Bounds
    # The decisions whose bounds were not given, and so lie wide around the baseline.
    default_bounds: tuple[str, ...] = ()
    # Doubts about the file that do not stop it from being used.
    warnings: tuple[str, ...] = ()
    # The file as the user named it; None for the built-in example or a scenario made in Python.
    source: str | None = None
    # A few lines on how the file was understood: its headers, units, sheets and working time.
    reading: tuple[str, ...] = ()

    @property
    def baseline(self) -> str:
        """The name of the policy that the others are compared with."""
        return next(iter(self.policies))

    def policy(self, name: str | None = None) -> Policy:
        """The policy of this name, or the baseline."""
        if name is None:
            name = self.baseline
        if name not in self.policies:
            known = ", ".join(map(repr, self.policies))
            raise InputError(
                f"{self.source or self.name}: there is no policy {name!r}. Choose from {known}."
            )
        return self.policies[name]

    def with_baseline(self, name: str, policy: Policy) -> "Scenario":
        """This scenario with one more policy, in first place. No policy is replaced.

        Bounds that were not given move with the baseline.
        """
        policies = {self.unused_name(name): policy, **self.policies}
        if not self.default_bounds:
            return replace(self, policies=policies)
        given = {
            key: (getattr(self.bounds.low, key), getattr(self.bounds.high, key))
            for key in DECISIONS
            if key not in self.default_bounds
        }
        return replace(self, policies=policies, bounds=bounds_around(self.plant, policy, given))

    def unused_name(self, name: str) -> str:
        """`name`, numbered if one of the scenario's policies has it already."""
        candidates = (numbered(name, n) for n in itertools.count(1))
        return next(candidate for candidate in candidates if candidate not in self.policies)
