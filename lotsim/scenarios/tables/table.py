"""Records arranged by product and stage, with each pair present exactly once."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from lotsim.scenarios.faults import Place, listed, shown
from lotsim.scenarios.schema import check_size
from lotsim.scenarios.tables.columns import COLUMNS, KEYS, STAGE_ORDER, bound_column
from lotsim.scenarios.tables.grid import Cell, TableError
from lotsim.scenarios.tables.headers import Header
from lotsim.scenarios.tables.order import by_number, line_order, rows_agree
from lotsim.scenarios.tables.records import Pair, Record


@dataclass(frozen=True)
class Table:
    """The plant as a table has it, still tied to its cells."""

    header: Header
    products: list[str]
    stages: list[str]
    records: dict[Pair, Record]  # in the file's order

    def of_product(self, product: str) -> list[Record]:
        return [self.records[product, stage] for stage in self.stages]

    def of_stage(self, stage: str) -> list[Record]:
        return [self.records[product, stage] for product in self.products]

    def cell(self, record: Record, name: str) -> Cell:
        return record.row[self.header.columns[name].column]

    def has(self, name: str) -> bool:
        """Whether the column is there and not wholly empty."""
        return name in self.header.columns and any(name in r.values for r in self.records.values())

    def shared(self, name: str, records: list[Record], owner: str) -> float | str | None:
        """The one value that these rows have between them; None if all are empty."""
        given = [record for record in records if name in record.values]
        for record in given[1:]:
            value, first = record.values[name], given[0].values[name]
            if not _same(value, first):
                raise self.cell(record, name).error(
                    f"{shown(value)} disagrees with {shown(first)} in "
                    f"{self.cell(given[0], name).address}. There is one {name} for {owner}: "
                    "give it once, or the same each time.",
                    name,
                )
        return given[0].values[name] if given else None

    def empty(self, name: str, record: Record, owner: str, remedy: str = "") -> TableError:
        """The error for a value that must be there."""
        field = COLUMNS[name]
        wanted = f"Fill it in: {field.meaning} ({field.unit})."
        return self.cell(record, name).error(f"no {name} is given for {owner}. {wanted}{remedy}")

    def locate(self, place: Place) -> str:
        """The cells behind a place in the TOML form."""
        name = bound_column(*place.keys[1:]) if place.keys[0] == "bounds" else place.keys[-1]
        products = self.products if place.product is None else [self.products[place.product]]
        at = place.position if place.stage is None else place.stage
        stages = self.stages if at is None else [self.stages[at]]
        records = [self.records[product, stage] for product in products for stage in stages]
        about = replace(place, keys=(name,)).describe(self.products, self.stages, [])
        if name not in self.header.columns:
            return f"row {records[0].row.number} ({about}; the table has no such column)"
        cells = [self.cell(record, name) for record in records]
        where = cells[0].place if len(cells) == 1 else f"cells {listed([c.address for c in cells])}"
        return f"{where} ({about})"


def arrange(header: Header, records: list[Record]) -> tuple[Table, list[str]]:
    """The table with its stages in line order, and mentions of any change of order."""
    products = list(dict.fromkeys(record.product for record in records))
    stages = list(dict.fromkeys(record.stage for record in records))
    check_size([len(stages)] * len(products), len(stages))
    table = Table(header, products, stages, _by_pair(header, records))
    _check_complete(table)
    costs = _unit_costs(table)
    if table.has(STAGE_ORDER.name):
        line, mention = _stated_order(table), None
    else:
        line, mention = line_order(stages, costs)
    mentions = [mention] if mention else []
    # Rows that are out of line order say nothing about the order of the products either.
    if not rows_agree(line, costs) and (numbered := by_number(products) or products) != products:
        products = numbered
        mentions.append("The products were put in the order of their numbers.")
    return replace(table, products=products, stages=line), mentions


def _same(one: float | str, other: float | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other, rel_tol=1e-14)


def _by_pair(header: Header, records: list[Record]) -> dict[Pair, Record]:
    found: dict[Pair, Record] = {}
    for record in records:
        first = found.setdefault((record.product, record.stage), record)
        if first is not record:
            raise record.row[header.columns["product"].column].error(
                f"{shown(record.product)} at {shown(record.stage)} is already in row "
                f"{first.row.number}. Keep one row for each product and stage, and name both in it."
            )
    return found


def _check_complete(table: Table) -> None:
    pairs = [(product, stage) for product in table.products for stage in table.stages]
    missing = [pair for pair in pairs if pair not in table.records]
    if not missing:
        return
    # A misspelt name is the one with the fewest rows, so point at the row with the rarest name.
    counts = Counter(name for pair in table.records for name in enumerate(pair))
    sizes = len(table.stages), len(table.products)
    side, name = min(counts, key=lambda key: counts[key] / sizes[key[0]])
    record = next(record for pair, record in table.records.items() if pair[side] == name)
    absent = [f"{shown(pair[0])} at {shown(pair[1])}" for pair in missing if pair[side] == name]
    raise table.cell(record, KEYS[side]).error(
        f"there is no row for {listed(absent, most=3)}. Every product passes every stage: add "
        f"what is missing, or check the spelling of {shown(name)}."
    )


def _unit_costs(table: Table) -> dict[str, dict[str, float]]:
    costs: dict[str, dict[str, float]] = {product: {} for product in table.products}
    for (product, stage), record in table.records.items():
        if "unit_cost" not in record.values:
            raise table.empty("unit_cost", record, f"{shown(product)} at {shown(stage)}")
        costs[product][stage] = float(record.values["unit_cost"])
    return costs


def _stated_order(table: Table) -> list[str]:
    name = STAGE_ORDER.name
    ranked: dict[float, str] = {}
    for stage in table.stages:
        records = table.of_stage(stage)
        rank = table.shared(name, records, shown(stage))
        if rank is None:
            raise table.empty(name, records[0], shown(stage))
        if (other := ranked.setdefault(float(rank), stage)) != stage:
            raise table.cell(next(r for r in records if name in r.values), name).error(
                f"{shown(stage)} and {shown(other)} both have {name} {shown(rank)}. Change one."
            )
    return [ranked[rank] for rank in sorted(ranked)]
