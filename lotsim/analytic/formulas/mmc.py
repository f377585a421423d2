"""Each stage as an M/M/c queue: J. R. Jackson, "Networks of waiting lines" (1957)."""

from lotsim.analytic.formula import Formula, Prediction, require_capacity
from lotsim.analytic.formulas.stages import erlang_wait, ignored, mixed
from lotsim.analytic.shop import Shop


def predict(shop: Shop) -> Prediction:
    """By Jackson's theorem, each stage behaves as if it stood alone with Poisson arrivals."""
    require_capacity(shop, "mmc")
    return Prediction(waits=erlang_wait(mixed(shop))[shop.plant.steps.stage])


FORMULA = Formula(
    name="mmc",
    source="M/M/c queues, as in Jackson (1957)",
    predict=predict,
    claim="Poisson release, and exponential times with one mean at each stage",
    outside=ignored,
)
