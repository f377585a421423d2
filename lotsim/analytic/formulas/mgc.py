"""Each stage as an M/G/c queue, as in lot-sizing models since U. S. Karmarkar, "Lot sizes, lead
times and in-process inventories" (1987)."""

from lotsim.analytic.formula import Formula, Prediction, require_capacity
from lotsim.analytic.formulas.stages import erlang_wait, ignored, mixed
from lotsim.analytic.shop import Shop


def predict(shop: Shop) -> Prediction:
    """Pollaczek and Khinchine's wait, which Lee and Longton (1959) extend to several machines."""
    require_capacity(shop, "mgc")
    stages = mixed(shop)
    waits = (1 + stages.time_scv) / 2 * erlang_wait(stages)
    return Prediction(waits=waits[shop.plant.steps.stage])


FORMULA = Formula(
    name="mgc",
    source="M/G/c queues, as in Karmarkar (1987)",
    predict=predict,
    claim="Poisson arrivals at every stage",
    outside=ignored,
)
