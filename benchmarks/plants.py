"""Made-up plants of a given size."""

import numpy as np

from lotsim import Scenario, random_scenarios, scenario_from_dict


def plant_of_size(products: int, stages: int) -> Scenario:
    """A plant at a machine load of 0.6, with about one drift a batch."""
    fixed = {
        "products": products,
        "stages": stages,
        "machine_load": 0.6,
        "drift_ratio": 0.15,
        "drifts_per_batch": 1,
    }
    return random_scenarios(1, ranges={name: (value, value) for name, value in fixed.items()})[0]


def wafer_fab(seed: int = 0) -> Scenario:
    """A made-up shop with the shape of the public SMT2020 fab (Kopp and others, 2020).

    Ten products make 2,000 lots a year each, on routes of 240 to 580 steps over 106 stages. Those
    have 1,300 machines, 400 of them at one, and loads of up to 0.86.
    """
    rng, hours, lots, wafers = np.random.default_rng(seed), 8760, 2000, 25
    lengths = np.round(np.append(np.linspace(240, 540, 9), 580)).astype(int)
    spread = rng.lognormal(0, 0.8, 105)
    machines = np.append(400, 1 + rng.multinomial(900 - 105, spread / spread.sum()))
    loads = np.append([0.6, 0.86], rng.uniform(0.55, 0.86, 104))
    # Large stages are visited more often, and the largest holds lots for hours, as a furnace does.
    visits = np.minimum(machines, 40) ** 0.9
    drawn = rng.choice(106, lengths.sum() - 106, p=visits / visits.sum())
    stage = rng.permutation(np.append(drawn, np.arange(106)))
    work = rng.lognormal(0, 0.5, len(stage))
    work *= (loads * machines / np.bincount(stage, work * lots))[stage]
    mtbf, mttr = rng.uniform(100, 400, 106)[stage], rng.uniform(3, 10, 106)[stage]
    by_step = {
        "route": np.array([f"Tools {j + 1}" for j in stage]),
        "unit_time": 0.95 * work / (1 + mttr / mtbf) / wafers,
        "setup_time": 0.05 * work,
        "mtbf": mtbf / hours,
        "mttr": mttr / hours,
    }
    rows = {name: np.split(values, lengths.cumsum()[:-1]) for name, values in by_step.items()}
    given = {"demand": lots * wafers, "release_cv": 0.5, "unit_time_cv": 1}
    return scenario_from_dict(
        {
            "name": "Wafer fab",
            "hours_per_year": hours,
            "hours_per_day": 24,
            "stages": [
                {"name": f"Tools {j + 1}", "machines": n, "operators": n}
                for j, n in enumerate(machines.tolist())
            ],
            "products": [
                {"name": f"Product {i + 1}"} | given | {k: v[i].tolist() for k, v in rows.items()}
                for i in range(len(lengths))
            ],
            "policies": {"current": {"batch_size": wafers}},
        }
    )
