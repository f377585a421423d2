"""Each route's open orders, as a chain of deliveries.

Here a delivery's time is the order's release, and its batches are the units that the route must
have shipped for the order to be done.
"""

from typing import Any

from lotsim.simulation import orders
from lotsim.simulation.compiled.buffers import drop_delivery, new_delivery
from lotsim.simulation.compiled.jit import inlined
from lotsim.simulation.compiled.state import State

is_followed = inlined(orders.is_followed)


@inlined
def open_order(s: State, route: Any, units: int, now: float) -> None:
    route.units_ordered += units
    if is_followed(route.releases, route.followed_share):
        place = new_delivery(s, route.units_ordered, now)
        if route.open_orders:
            s.deliveries[route.last_order].next = place
        else:
            route.first_order = place
        route.last_order = place
        route.open_orders += 1
        s.progress[0].orders_opened += 1
    route.releases += 1


@inlined
def ship(s: State, step: Any, batches: int, now: float) -> None:
    """Let batches of a last step leave the shop, and record the orders that they complete."""
    route, progress = s.routes[step.route], s.progress[0]
    route.units_shipped += batches * step.batch_size
    while route.open_orders and s.deliveries[route.first_order].batches <= route.units_shipped:
        order, released = s.orders[progress.orders_done], s.deliveries[route.first_order].time
        order.route, order.released, order.done = step.route, released, now
        progress.orders_done += 1
        route.first_order = drop_delivery(s, route.first_order)
        route.open_orders -= 1
