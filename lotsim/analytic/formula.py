"""What a formula declares and predicts, and the lead times and costs derived from that."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lotsim.analytic import costs
from lotsim.analytic.costs import TERMS
from lotsim.analytic.defects import defect_costs
from lotsim.analytic.effective import EffectiveShop, effective_shop
from lotsim.analytic.interruptions import interruption_warnings
from lotsim.analytic.overlap import StepTimes, with_overlap
from lotsim.analytic.shop import Shop, finished_lot
from lotsim.analytic.stock.levels import StockLevels, lead_time_variance
from lotsim.model.fields import FIELDS
from lotsim.model.plant import Plant, Policy, Vector
from lotsim.model.stocks import unit_prices
from lotsim.notices import Notice
from lotsim.wording import listed

FULL_LOAD = 1 - 1e-12  # a load from which a queue has no steady state
OWN_KEY = "own:"  # begins the key of a user's formula

# The fields that every formula honours, as they reach it through a Shop's rates, times and prices.
COUNTED = frozenset(
    {"machines", "demand", "unit_time", "share", "scrap", "repair_rate"}
    | {"setup_constant", "setup_elasticity", "drift_constant", "drift_elasticity"}
    | {"holding_rate", "control_cost_rate", "raw_cost", "unit_cost", "finished_stock"}
    | {"setup_cost_rate", "rework", "rework_to"}
    | {"calendar", "maintenance", "family", "repeat_setup_time"}  # as effective times
    | {"load_time", "load_size", "min_load"}
    | {"customer_order_size", "fill_rate"}
)
# Transfer batches and defects, which `appraise` adds to the prediction of a formula that has these.
FLOW = frozenset({"transfer_size", "on_drift", "defect_share", "defect_cost"})
# The variability of releases and of a batch's time.
VARIABILITY = frozenset({"release_cv", "unit_time_cv", "setup_time_cv", "drift_cv", "repair_cv"})

HIGHEST_KIT_SHARE = 0.2
LONG_KIT_WAIT = Notice(
    "refined-kits",
    f"Over {HIGHEST_KIT_SHARE:.0%} of the lead time is the wait for components. The formula treats "
    "the components of one lot as independent, and may be 20% off, so use the simulation.",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A formula's predictions, in years and dollars a year. Omitted ones follow from the waits."""

    # By step.
    waits: ArrayLike | None = None  # of a ready batch, for a machine
    stopped: ArrayLike | None = None  # of a batch on its machine; by default, its repairs alone
    forming: ArrayLike | None = None  # of a unit, for its batch to fill or for room to unload
    working: ArrayLike | None = None  # the rest of its time there; by default, set-up and running
    moving: ArrayLike | None = None  # by default, its move_time
    # By product.
    lead_time: ArrayLike | None = None  # of a unit
    order_lead_time: ArrayLike | None = None  # until an order's last unit has left
    reorder_point: ArrayLike | None = None  # that meets its fill_rate, if it is made to stock
    # For the shop.
    costs: Mapping[str, float] | None = None  # any of the terms
    whole_cost: float | None = None
    defect_cost: float | None = None  # a part of the whole cost
    warnings: Sequence[str] = ()


class Undefined(Exception):
    """A formula has no value for a shop. Each argument is a Notice that says why."""


class Faulty(Undefined):
    """A user's formula raised an exception, or returned an invalid value."""


@dataclass(frozen=True)
class Formula:
    """A function that predicts a shop's figures, with its source and its range of validity."""

    name: str
    source: str
    predict: Callable[[Shop], Prediction]  # may raise Undefined
    claim: str = ""  # the range in which it is meant to hold
    origin: object = None  # a user's function, or its FILE.py:FUNCTION; None if built in
    # The fields that it takes into account, or replaces by an assumption that it states. Any other
    # that a plant uses gets a warning. A user's formula declares nothing, which is None.
    honours: frozenset[str] | None = None
    ignoring: str = ""  # that warning's first words, if not "The NAME formula takes no account of"
    # Whether it models a shop floor itself. Otherwise it receives the `effective_shop`.
    reads_floor: bool = False

    def ignored_fields(self, plant: Plant) -> list[str]:
        """The fields that the plant uses and this formula does not honour.

        One that only qualifies another of them, as setup_time_cv does setup_time, is left out.
        """
        if self.honours is None:
            return []
        ignored = [name for name in plant.fields_in_use if name not in self.honours]
        return [name for name in ignored if FIELDS[name].only_with not in ignored]

    def allows_for(self, field: str, plant: Plant) -> bool:
        """Whether the plant uses a field, and this formula does not declare that it ignores it."""
        return field in plant.fields_in_use and (self.honours is None or field in self.honours)

    @property
    def is_own(self) -> bool:
        """Whether it is a user's, whose code can change under the same name."""
        return self.origin is not None

    @property
    def file(self) -> str | None:
        """The FILE.py of a user's formula that was named as FILE.py:FUNCTION."""
        return self.origin.rpartition(":")[0] if isinstance(self.origin, str) else None

    @property
    def option(self) -> str:
        """The value of --model that selects it."""
        return self.source if self.is_own else self.name

    @property
    def key(self) -> str:
        """Its key in a study. A user's formula may have the name of a built-in one."""
        return OWN_KEY + self.name if self.is_own else self.name


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A formula's figures for a policy. Where it has none, `reason` says why."""

    policy: Policy
    costs: dict[str, float] | None = None
    whole_cost: float | None = None
    lead_time: Vector | None = None  # by product; NaN for an idle one
    waits: Vector | None = None  # by step, as are the next two
    stopped: Vector | None = None
    forming: Vector | None = None
    warnings: tuple[Notice, ...] = ()
    faulty: bool = False
    reason: str = ""
    order_lead_time: Vector | None = None
    batch_waits: Vector | None = None  # with transfer batches, where `waits` are those of units
    defect_cost: float | None = None
    # By product, if there are stocks; NaN for one that has no such figure.
    reorder_point: Vector | None = None  # for its fill_rate, whatever the policy's own point
    point_in_force: Vector | None = None  # the policy's own, or else the least for the fill_rate
    fill_rate: Vector | None = None
    stock: Vector | None = None
    lead_time_sd: Vector | None = None
    awaiting_components: Vector | None = None  # a part of the lead time

    @property
    def status(self) -> Literal["ok", "undefined"]:
        figures = (
            self.costs,
            self.whole_cost,
            self.lead_time,
            self.order_lead_time,
            self.defect_cost,
            self.reorder_point,
        )
        return "undefined" if all(figure is None for figure in figures) else "ok"


def _ignored_warnings(formula: Formula, plant: Plant) -> list[Notice]:
    """One notice that names what the formula ignores in this plant, or none."""
    names = [FIELDS[name].feature or name for name in formula.ignored_fields(plant)]
    if formula.honours is not None and not formula.reads_floor and _avoids_changeovers(plant):
        names.append("changeover dispatch")
    start = formula.ignoring or f"The {formula.name} formula takes no account of"
    return [Notice("ignored-fields", f"{start} {', '.join(names)}.")] if names else []


def _avoids_changeovers(plant: Plant) -> bool:
    saves = plant.steps.active & (plant.steps.repeat_share < 1)
    return bool(np.any(saves & (plant.by_step("dispatch") == "changeover")))


def appraise(formula: Formula, plant: Plant, policy: Policy) -> Appraisal:
    """Run a formula on a policy, and derive the lead times and costs that it does not give."""
    steps, ignored = plant.steps, _ignored_warnings(formula, plant)
    if formula.honours is not None and not FLOW & formula.honours:
        plant = plant.without_overlap_or_defects
    shop = Shop(plant, policy) if formula.reads_floor else effective_shop(plant, policy)
    try:
        said = formula.predict(shop)
    except Undefined as error:
        warnings, faulty = (*error.args, *ignored), isinstance(error, Faulty)
        return Appraisal(policy, warnings=warnings, faulty=faulty, reason=error.args[0])

    def given(values: ArrayLike | None, otherwise: Vector | float = 0.0) -> Vector:
        return np.where(steps.active, otherwise if values is None else values, 0.0)

    raw = shop.raw if isinstance(shop, EffectiveShop) else shop
    times = lead_time = of_orders = outside = None
    terms = costs.exact_terms(shop) if said.costs else {}
    if said.waits is not None:
        times = StepTimes(
            forming=given(said.forming, shop.forming_time),
            waits=given(said.waits) + shop.filling_time,
            stopped=given(said.stopped, shop.repair_time),
            working=given(said.working, shop.batch_times.working),
            moving=given(said.moving, steps.move_time),
        )
        # A user's formula that gives the time on the machine is taken to include overlap.
        if formula.allows_for("transfer_size", plant) and not (
            formula.is_own and said.working is not None
        ):
            times, of_orders = with_overlap(raw, times)
        lead_time = steps.by_product(times.total)
        in_buffer = times.forming + times.waits
        terms = costs.exact_terms(shop) | costs.stock_terms(shop, times.stopped, in_buffer)
        outside = costs.outside_model(shop, times.waits, times.working, times.moving)
        terms["drift_inventory"] += costs.revalued(shop, times.stopped, times.stopped_in_work)
        outside += costs.revalued(shop, times.working, times.working_in_work)
    terms |= said.costs or {}
    if "total" not in terms and len(terms) == len(TERMS) - 1:
        terms["total"] = sum(terms[term] for term in TERMS[:-1])
    whole_cost, defect_cost = said.whole_cost, said.defect_cost
    if defect_cost is None and times and formula.allows_for("on_drift", plant):
        defect_cost = float(defect_costs(steps, raw.batch_size, raw.drift_rate).sum())

    def by_product(values: ArrayLike | None, otherwise: Vector | None) -> Vector | None:
        found = otherwise if values is None else np.asarray(values, dtype=float)
        return None if found is None else np.where(plant.is_made, found, np.nan)

    lead_time = by_product(said.lead_time, lead_time)
    if lead_time is not None and not (formula.reads_floor or formula.is_own):
        ignored = [*interruption_warnings(raw, lead_time), *ignored]
    if whole_cost is None and outside is not None:
        whole_cost = terms["total"] + outside + shop.finished_stock + (defect_cost or 0)
    found = Appraisal(
        policy=policy,
        costs={term: float(terms[term]) for term in TERMS if term in terms} or None,
        whole_cost=whole_cost,
        defect_cost=defect_cost,
        lead_time=lead_time,
        order_lead_time=by_product(said.order_lead_time, of_orders),
        waits=times.waits if times else None,
        batch_waits=times.batch_waits if times else None,
        stopped=times.stopped if times else None,
        forming=times.forming if times else None,
        warnings=(*map(Notice.of, said.warnings), *ignored),
    )
    return _with_stocks(found, formula, raw, said) if raw.has_stocks else found


def _with_stocks(found: Appraisal, formula: Formula, shop: Shop, said: Prediction) -> Appraisal:
    """Add the reorder points and the wait for components, and replace the stocks' half lots."""
    plant, steps, stocks = shop.plant, shop.plant.steps, shop.demands.stocks
    if said.reorder_point is not None:
        points = np.ceil(np.asarray(said.reorder_point, dtype=float) - 1e-9)
        found = replace(found, reorder_point=np.where(shop.has_target, points, np.nan))
    if found.lead_time is None or found.waits is None:
        return found
    adds_wait = formula.allows_for("components", plant) and said.lead_time is None
    levels = StockLevels(shop, found.lead_time, lead_time_variance(shop, found.waits), adds_wait)
    on_hand, sd = np.where(stocks.held, [levels.on_hand, np.sqrt(levels.variance)], np.nan)
    found = replace(found, fill_rate=levels.fill_rate, stock=on_hand, lead_time_sd=sd)
    found = replace(found, point_in_force=np.ceil(levels.point - 1e-6))
    if not formula.is_own and shop.has_target.any():
        found = replace(found, reorder_point=levels.point_for_target)
    if adds_wait and shop.demands.parent.size:
        wait = np.where(plant.is_made, levels.awaiting, np.nan)
        found = replace(found, awaiting_components=wait, lead_time=found.lead_time + wait)
        if found.order_lead_time is not None and said.order_lead_time is None:
            found = replace(found, order_lead_time=found.order_lead_time + wait)
        is_long = (
            plant.demand @ levels.awaiting > HIGHEST_KIT_SHARE * plant.demand @ levels.lead_time
        )
        if is_long and not formula.is_own:
            found = replace(found, warnings=(*found.warnings, LONG_KIT_WAIT))
    if found.whole_cost is not None and said.whole_cost is None:
        half_lots = finished_lot(plant, shop.batch_size) * shop.stock_prices.finished
        held = unit_prices(plant) @ levels.on_hand
        change = float(held - half_lots @ stocks.held[steps.product])
        found = replace(found, whole_cost=found.whole_cost + change)
    return found


def over_demand(plant: Plant, by_product: Vector) -> float:
    """The mean of a figure over all units demanded."""
    made = plant.demand > 0
    return float(np.average(by_product[made], weights=plant.demand[made])) if made.any() else 0.0


def route_wait(plant: Plant, waits: Vector) -> float:
    """A unit's mean wait for machines along its whole route."""
    return over_demand(plant, plant.steps.by_product(waits))


def overloads(places: Iterable[str], loads: Iterable[float], full: float = FULL_LOAD) -> str:
    """List the loads that are `full` or more, with their places, the worst first."""
    ranked = sorted(zip(places, loads, strict=True), key=lambda pair: -pair[1])
    return listed([f"{load:.1%} on {place}" for place, load in ranked if load >= full], most=10)


def require_capacity(
    name: str, places: Iterable[str], loads: Iterable[float], full: float = FULL_LOAD
) -> None:
    """Raise Undefined for the formula of this name if any of the loads is `full` or more."""
    if found := overloads(places, loads, full):
        text = f"The {name} formula is undefined for an overloaded shop: the load is {found}."
        raise Undefined(Notice("formula-overloaded", text))


def first_few(messages: list[Notice], shown: int = 3) -> list[Notice]:
    """Keep the first few similar notices and count the rest. A large plant can have thousands."""
    if len(messages) <= shown:
        return messages
    rest = len(messages) - shown
    more = f"The same holds in {rest} more {'place' if rest == 1 else 'places'}."
    last = messages[shown - 1]
    return [*messages[: shown - 1], Notice(last.code, f"{last} {more}", last.place)]
