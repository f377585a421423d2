"""The rules by which an order's lead time is measured, each traced on paper."""

from tests.simulation.tracing import follow, on_both_engines, route, shop, step

pytestmark = on_both_engines


def orders(seen):
    """When each order that is done was released, and when it was done."""
    return seen.measured.orders[0][["released", "done"]].tolist()


def test_order_lead_time(engine):
    """An order of ten is released at 2, and leaves A at 3. B runs it as two fives, until 5 and 7,
    and each then travels for 4. The order is done at 11."""
    network = shop(route(step(0, 1, size=10), step(1, 2, size=5, move_time=4)))
    assert orders(follow(engine, network, until=10, releases=2)) == []
    assert orders(follow(engine, network, until=12, releases=2)) == [(2, 11)]


def test_filling_orders(engine):
    """Fours are released at 0, 2, 4, ... and reach B at 1, 3, 5, ... It starts sixes at 3, 5 and 9,
    which leave at 4, 6 and 10. The first fills one order and half of the next. The second fills the
    rest and the third order."""
    network = shop(route(step(0, 1, size=4), step(1, 1, size=6), every=2))
    assert orders(follow(engine, network, until=11)) == [(0, 4), (2, 6), (4, 6), (6, 10)]


def test_earlier_orders(engine):
    """The same shop starts with 4 units before B, which so starts sixes at 1, 3 and 7. The first
    holds those 4 and only half of the order of time 0, which is done when the second leaves."""
    network = shop(route(step(0, 1, size=4), step(1, 1, size=6), every=2))
    assert orders(follow(engine, network, until=9, levels=[0, 0.7])) == [(0, 4), (2, 4), (4, 8)]
