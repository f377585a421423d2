"""Write everything else in this folder. `make results` runs it."""

import shutil
import tempfile
from pathlib import Path

import lotsim
from lotsim.cli.console import Bars
from lotsim.reports import study_text, tables, validation_tables
from lotsim.reports.findings import Finding, findings

HERE = Path(__file__).parent
PRECISE = lotsim.Settings(precision=0.001)
SENSITIVITY = {
    "The holding rate, H": {"set": {"holding_rate": [0.1, 0.2, 0.3]}},
    "The set-up investment, U": {"scale": {"setup_investment": [0.5, 1, 2]}},
    "The drift investment, V": {"scale": {"drift_investment": [1, 2, 3]}},
    "The repair rate, β": {"scale": {"repair_rate": [0.5, 0.75, 1, 1.5, 2]}},
}


def markdown(table: tables.Table) -> str:
    rule = ["---"] * table.labels + ["--:"] * (len(table.header) - table.labels)
    lines = [f"| {' | '.join(row)} |" for row in [table.header, rule, *table.rows]]
    return "\n".join([f"**{table.title}.** {table.note}".strip(), "", *lines]) if table.rows else ""


def answers(found: list[Finding]) -> str:
    lines = [f"- **{finding.question}** {finding.answer}" for finding in found]
    return "\n".join(lines).replace("$", r"\$")


def figure(folder: Path, name: str, saved_as: str, description: str) -> str:
    shutil.copy(folder / "figures" / f"{name}.svg", HERE / "figures" / f"{saved_as}.svg")
    return f"![{description}](figures/{saved_as}.svg)"


def write(name: str, *paragraphs: str) -> None:
    (HERE / name).write_text("\n\n".join(filter(None, paragraphs)) + "\n", encoding="utf-8")


def example(folder: Path) -> None:
    scenario = lotsim.load_scenario()
    result = lotsim.validate(scenario, settings=PRECISE, progress=Bars())
    lotsim.save_report(result, folder)
    for name in ("comparison.csv", "table.tex"):
        shutil.copy(folder / name, HERE)
    fixed = lotsim.recommend(scenario, settings=PRECISE, progress=Bars())
    assert fixed.policy and fixed.total
    write(
        "README.md",
        "# Results for the paper's example",
        "`make results` writes this folder. This page is `lotsim validate --precision 0.1%`; its "
        "full tables are [comparison.csv](comparison.csv) and [table.tex](table.tex). See also the "
        "[sensitivity analysis](sensitivity.md) and the [1,000 random plants](random-plants.md).",
        answers(findings(result)),
        markdown(validation_tables.worlds_table(result)),
        markdown(validation_tables.savings_table(result)),
        figure(folder, "waterfall", "waterfall", "From the formula to the factory"),
        figure(folder, "terms", "terms", "Formula against simulation, term by term"),
        figure(folder, "stock", "stock", "The stock in the costliest buffer over time"),
        "## With the investments fixed",
        f"`lotsim recommend --precision 0.1%` gives the sizes {fixed.policy.batch_size.tolist()}"
        f", which cost \\${tables.with_error(fixed.total)} a year. "
        + " ".join(tables.advice(fixed)).replace("$", r"\$"),
    )


def sensitivity(folder: Path) -> None:
    sections = []
    for title, factors in SENSITIVITY.items():
        (name,) = next(iter(factors.values()))
        study = lotsim.study(out=folder / name, settings=PRECISE, progress=Bars(), **factors)
        points = study.to_frame()
        sections += [
            f"## {title}",
            f"`{study.command.replace('--out . scenario.toml', '--out DIR')}`",
            markdown(study_text.points_table(study, points)),
            markdown(study_text.reasons_table(points)),
            figure(folder / name, "curves", name, f"Costs, errors and savings against {name}"),
        ]
    introduction = (
        "The paper's Table 3, and the run on β that it announces but omits, with simulation beside "
        "them. At each point the batch sizes are optimised again with the paper's formula. Savings "
        "are over the uniform batches."
    )
    write("sensitivity.md", "# Sensitivity analysis", introduction, *sections)


def random_plants(folder: Path) -> None:
    study = lotsim.study(out=folder, random=1000, progress=Bars())
    shutil.copy(folder / "points.csv", HERE / "random-plants.csv")
    write(
        "random-plants.md",
        "# 1,000 random plants",
        "`lotsim study --random 1000 --out DIR`, over the default "
        "[design](../docs/guides/studies.md#random-plants). The baseline has one batch size per "
        "product, and the optimum is the paper's, over batch sizes. Every plant is a row of "
        "[random-plants.csv](random-plants.csv).",
        answers(study_text.study_findings(study)),
        *map(markdown, study_text.spread_tables(study)),
        figure(folder, "distribution", "distribution", "How large each formula's errors are"),
        figure(folder, "drivers", "drivers", "Each plant's error against the four drivers"),
    )


if __name__ == "__main__":
    (HERE / "figures").mkdir(exist_ok=True)
    for part in (example, sensitivity, random_plants):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
