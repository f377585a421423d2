"""A validation's answers, as sentences computed from its results."""

from collections.abc import Iterable
from dataclasses import dataclass

from lotsim.experiments.results.numbers import dollars, dollars_with_error, listed, percent
from lotsim.experiments.results.validation import PolicyResult, Saving, Step, Validation
from lotsim.experiments.worlds import ASSUMPTIONS


@dataclass(frozen=True)
class Finding:
    question: str
    answer: str


def findings(validation: Validation) -> list[Finding]:
    """Those of the questions that the results can answer, the verdict first."""
    answers = [
        ("Can the formula be trusted?", _distrust(validation) or _trust(validation)),
        ("How far off is it?", _size(validation)),
        ("Is its ranking right?", _ranking(validation)),
        ("What is to blame?", _blame(validation)),
        ("What should you run?", _remedy(validation)),
    ]
    return [Finding(question, answer) for question, answer in answers if answer]


def _quoted(*names: str) -> str:
    return listed([f"'{name}'" for name in names])


def total_errors(validation: Validation) -> dict[str, float]:
    """By policy, the error in percent of the last world's total, where there is a sound one."""
    found = {name: r.last.errors for name, r in validation.policies.items() if r.last.settled}
    return {name: e["total"].percent_of_term or 0.0 for name, e in found.items() if e}


def _gravest(validation: Validation, sizes: dict[str, float]) -> str | None:
    """The policy with the largest figure. The user's and the paper's come before lotsim's own."""

    def gravity(name: str) -> tuple[bool, float]:
        return validation.policies[name].origin != "recommendation", abs(sizes[name])

    return max(sizes, key=gravity, default=None)


def worst_policy(validation: Validation) -> str | None:
    """The policy whose error is to be explained: one that does not hold, if there is any."""
    errors, held = total_errors(validation), _judged(validation, "holds")
    return _gravest(validation, {n: e for n, e in errors.items() if n not in held} or errors)


def _where(validation: Validation) -> str:
    return "" if validation.world == "factory" else f" in the world {validation.world}"


def _judged(validation: Validation, verdict: str) -> list[str]:
    compared = {name: r.last for name, r in validation.policies.items() if r.last.errors}
    return [name for name, seen in compared.items() if seen.verdicts["total"] == verdict]


def _distrust(validation: Validation) -> str:
    """The gravest reason not to trust the formula, if there is any."""
    policies, where = validation.policies, _where(validation)
    if hidden := [n for n, r in policies.items() if r.last.overload and r.formula.costs]:
        overload = policies[hidden[0]].last.overload
        return f"No. It gives a cost for {_quoted(hidden[0])}, but{where} {overload}."
    if failed := _judged(validation, "fails"):
        which = (
            f"{len(failed)} of {len(policies)} policies" if len(failed) > 1 else _quoted(*failed)
        )
        return f"No. It is over {validation.tolerance} off{where} for {which}."
    if any(r.saving and r.saving.ranking == "reversed" for r in policies.values()):
        return f"Not for choosing a policy: it ranks them wrongly{where}."
    for name, result in policies.items():
        # The recommended policy is lotsim's own choice, so the formula need not cover it.
        if not result.formula.costs and (result.origin != "recommendation" or len(policies) == 1):
            return f"No. It gives no cost for {_quoted(name)}. {result.formula.warnings[0]}"
    return ""


def _trust(validation: Validation) -> str:
    tolerance, where = validation.tolerance, _where(validation)
    if open_ := _judged(validation, "undecided"):
        return f"Undecided. For {_quoted(*open_)}, it may or may not be within {tolerance}{where}."
    if not (held := _judged(validation, "holds")):
        return "There is no policy to judge it on."
    terms = any("fails" in validation.policies[name].last.verdicts.values() for name in held)
    caveat = ", though not every term is" if terms else ""
    return f"Yes. Its total is within {tolerance}{where} for {_quoted(*held)}{caveat}."


def _size(validation: Validation) -> str:
    errors = total_errors(validation)
    if not errors:
        overloads = (
            (n, r.last.overload) for n, r in validation.policies.items() if r.last.overload
        )
        return next(
            (f"There is no cost to compare: under {_quoted(n)}, {o}." for n, o in overloads), ""
        )
    extremes = dict.fromkeys(pick(errors, key=errors.__getitem__) for pick in (max, min))
    phrases = [f"{percent(errors[name])} for {_quoted(name)}" for name in extremes]
    extent = f"From {phrases[1]} to {phrases[0]}" if phrases[1:] else f"By {phrases[0]}"
    return f"{extent}{_where(validation)}."


def _ranking(validation: Validation) -> str:
    baseline, results, where = _quoted(validation.baseline), validation.policies, _where(validation)
    savings = {n: r.saving for n, r in results.items() if r.saving and r.saving.promised}
    wrong = {
        n: saving.promised or 0 for n, saving in savings.items() if saving.ranking == "reversed"
    }
    if name := _gravest(validation, wrong):
        others = [other for other in wrong if other != name]
        also = f" So too for {_quoted(*others)}." if others else ""
        return (
            f"No, it is reversed{where}. {_reversal(_quoted(name), baseline, savings[name])}{also}"
        )
    if unsure := [name for name, saving in savings.items() if saving.ranking == "undecided"]:
        return f"Undecided. Simulation cannot rank {_quoted(*unsure)} against {baseline}{where}."
    return f"Yes, for {_quoted(*savings)} against {baseline}{where}." if savings else ""


def _reversal(name: str, baseline: str, saving: Saving) -> str:
    promised = saving.promised or 0
    claim, truth = ("save", "loses") if promised > 0 else ("lose", "saves")
    if saving.simulated:
        outcome = f"{truth} {dollars_with_error(saving.simulated)}"
    else:
        outcome = "overloads the line" if promised > 0 else "is the one that keeps up"
    return (
        f"Against {baseline}, {name} should {claim} {dollars(abs(promised))} a year, but {outcome}."
    )


def culprit(result: PolicyResult) -> Step | None:
    """The largest clear step in the direction of the whole gap between formula and simulation."""
    gap = sum(step.change.mean for step in result.steps)
    steps = [s for s in result.steps if s.dropped and s.change.sign * gap > 0]
    return max(steps, key=lambda step: abs(step.change.mean), default=None)


def _blame(validation: Validation) -> str:
    name = worst_policy(validation)
    if name is None or name in _judged(validation, "holds"):
        return ""
    if (step := culprit(validation.policies[name])) is None:
        return ""
    direction = "more" if step.change.mean > 0 else "less"
    effect = f"{_quoted(name)} costs {dollars_with_error(step.change)} a year {direction}"
    if len(step.dropped) > 1:
        return f"The assumptions between {step.start} and {step.end}. Without them, {effect}."
    return f"Assuming that {ASSUMPTIONS[step.end]}. Without that, {effect}."


def _remedy(validation: Validation) -> str:
    advice, baseline = validation.recommendation, _quoted(validation.baseline)
    if advice is None:
        return ""
    if advice.total is None:
        return "No policy within the bounds was shown to keep up with demand."
    if advice.is_baseline:
        return f"Keep {baseline}. No candidate was shown to be cheaper."
    name = _quoted(*(n for n, r in validation.policies.items() if r.origin == "recommendation"))
    if advice.saving is None or advice.saving.sign <= 0:
        return f"The policy {name}, which keeps up with demand where {baseline} is not shown to."
    saves = f"The policy {name} saves {dollars_with_error(advice.saving)} a year"
    if (whole := advice.saving_with_outside_model) and advice.moves_stock:
        effect = f"{'saves' if whole.mean > 0 else 'loses'} {dollars_with_error(whole)}"
        return f"{saves}. Counting stock outside the six terms, it {effect}."
    return f"{saves} against {baseline}."


def all_warnings(validation: Validation) -> list[str]:
    """Every warning once: about the last world, then the formulas, then the earlier worlds."""
    results, last = validation.policies.items(), validation.world
    runs = [(n, w, t) for n, r in results for w, seen in r.worlds.items() for t in seen.warnings]
    doubts = [(f"{name} in {world}", text) for name, world, text in runs if world == last]
    advice = validation.recommendation.warnings if validation.recommendation else []
    said = {text for _, text in doubts}
    formulas = [(n, text) for n, r in results for text in r.formula.warnings + r.refined.warnings]
    return [
        *_grouped([*doubts, *(("recommendation", text) for text in advice if text not in said)]),
        *validation.warnings,
        *_grouped(formulas),
        *_grouped((f"{name} in {world}", text) for name, world, text in runs if world != last),
    ]


def _grouped(warnings: Iterable[tuple[str, str]]) -> list[str]:
    places: dict[str, list[str]] = {}
    for place, text in warnings:
        places.setdefault(text, []).append(place)
    return [f"{listed(names)}: {text}" for text, names in places.items()]
