"""A validation's answers, as sentences computed from its results."""

from dataclasses import dataclass

from lotsim.experiments.reports.numbers import dollars, dollars_with_error, listed, percent
from lotsim.experiments.results.validation import PolicyResult, Step, Validation
from lotsim.experiments.worlds import ASSUMPTIONS


@dataclass(frozen=True)
class Finding:
    question: str
    answer: str


def findings(validation: Validation) -> list[Finding]:
    """Those of the questions that the results can answer, the verdict first."""
    answers = [
        ("Can the formula be trusted?", _trust(validation)),
        ("How far off is it?", _size(validation)),
        ("Does it rank policies correctly?", _ranking(validation)),
        ("Which assumption is to blame?", _blame(validation)),
        ("What should you run?", _remedy(validation)),
    ]
    return [Finding(question, answer) for question, answer in answers if answer]


def last_world(validation: Validation) -> str:
    return (validation.settings["worlds"] or ["factory"])[-1]


def total_errors(validation: Validation) -> dict[str, float]:
    """By policy, the formula's error in percent of the total in the last world, where it has one."""
    found = {name: result.last.errors for name, result in validation.policies.items()}
    return {name: e["total"].percent_of_term or 0.0 for name, e in found.items() if e}


def worst_policy(validation: Validation) -> str | None:
    errors = total_errors(validation)
    return max(errors, key=lambda name: abs(errors[name]), default=None)


def _trust(validation: Validation) -> str:
    policies, world = validation.policies, last_world(validation)
    tolerance = f"{validation.settings['tolerance'] * 100:g}%"
    where = "" if world == "factory" else f" in the world {world}"
    failed = [n for n, r in policies.items() if r.last.verdicts["total"] == "fails"]
    held = [n for n, r in policies.items() if r.last.verdicts["total"] == "holds"]
    hidden = [n for n, r in policies.items() if r.last.overload and r.formula.costs]
    # The recommended policy is lotsim's own choice, so the formula is not faulted for lacking it.
    unpriced = [
        n for n, r in policies.items() if not r.formula.costs and r.origin != "recommendation"
    ]
    open_ = [n for n in total_errors(validation) if n not in failed + held]

    if hidden:
        overload = policies[hidden[0]].last.overload
        return f"No. It prices {listed(hidden)}, under which{where} {overload}."
    if failed:
        count = f"{len(failed)} of {len(policies)} policies" if len(policies) > 1 else failed[0]
        return f"No. Its total is off by more than {tolerance}{where} for {count}."
    if any(r.saving and r.saving.ranking == "reversed" for r in policies.values()):
        return f"Not for choosing a policy: it ranks them wrongly{where}."
    if unpriced or not (held or open_):
        if not (unpriced := unpriced or list(policies)):
            return "There is no policy to judge it on."
        reason = policies[unpriced[0]].formula.warnings[0]
        return f"No. It gives no cost for {listed(unpriced)}. {reason}"
    if open_:
        return f"Undecided. For {listed(open_)}, its error{where} may be on either side of {tolerance}."
    terms = any("fails" in policies[name].last.verdicts.values() for name in held)
    caveat = ", though not every term is" if terms else ""
    return f"Yes. Its total is within {tolerance}{where} for {listed(held)}{caveat}."


def _size(validation: Validation) -> str:
    errors = total_errors(validation)
    if not errors:
        overloads = {n: r.last.overload for n, r in validation.policies.items() if r.last.overload}
        return next((f"Under {name}, {overload}." for name, overload in overloads.items()), "")
    extremes = dict.fromkeys(f(errors, key=errors.__getitem__) for f in (max, min))
    phrases = [
        f"{name} {percent(abs(errors[name]), signed=False)} too {'high' if errors[name] > 0 else 'low'}"
        for name in extremes
    ]
    return f"It prices {listed(phrases)}."


def _ranking(validation: Validation) -> str:
    savings = {
        n: r.saving for n, r in validation.policies.items() if r.saving and r.saving.promised
    }
    wrong = {n: s for n, s in savings.items() if s.ranking == "reversed"}
    if wrong:
        name = max(wrong, key=lambda n: abs(wrong[n].promised or 0))
        promised, real = wrong[name].promised or 0, wrong[name].simulated
        claim = f"{'saves' if promised > 0 else 'loses'} {dollars(abs(promised))} a year"
        if real:
            outcome = f"it {'costs' if promised > 0 else 'saves'} {dollars_with_error(real)}"
            outcome += " more" if promised > 0 else ""
        else:
            outcome = f"{'it' if promised > 0 else validation.baseline} overloads the line"
        others = [other for other in wrong if other != name]
        also = f" So too for {listed(others)}." if others else ""
        return f"No, the ranking is reversed. It says {name} {claim} against {validation.baseline}, but {outcome}.{also}"
    if unsure := [name for name, saving in savings.items() if saving.ranking == "undecided"]:
        return f"Undecided. Simulation cannot rank {listed(unsure)} against {validation.baseline}."
    return (
        f"Yes, it ranks {listed(list(savings))} correctly against {validation.baseline}."
        if savings
        else ""
    )


def culprit(result: PolicyResult) -> Step | None:
    """The largest clear step in the direction of the whole gap between formula and simulation."""
    gap = sum(step.change.mean for step in result.steps)
    steps = [s for s in result.steps if s.dropped and s.change.sign * gap > 0]
    return max(steps, key=lambda step: abs(step.change.mean), default=None)


def _blame(validation: Validation) -> str:
    name = worst_policy(validation)
    if name is None or validation.policies[name].last.verdicts["total"] == "holds":
        return ""
    step = culprit(validation.policies[name])
    if step is None:
        return ""
    effect = (
        f"{'raises' if step.change.mean > 0 else 'lowers'} the cost of {name} by "
        f"{dollars_with_error(step.change)} a year"
    )
    if len(step.dropped) > 1:
        return f"One or more of those between {step.start} and {step.end}: dropping them {effect}."
    return f"That {ASSUMPTIONS[step.end]}. Dropping it {effect}."


def _remedy(validation: Validation) -> str:
    advice = validation.recommendation
    if advice is None:
        return ""
    if advice.total is None:
        return "Nothing within the bounds: every candidate overloads the line."
    if advice.is_baseline:
        return f"Keep {advice.baseline}. No candidate was shown to be cheaper."
    name = next(n for n, r in validation.policies.items() if r.origin == "recommendation")
    if advice.saving is None:
        return f"The policy {name}, which keeps up with demand where {advice.baseline} does not."
    saves = f"The policy {name}, which saves {dollars_with_error(advice.saving)} a year"
    if (whole := advice.saving_with_outside_model) and advice.moves_stock:
        effect = "saves" if whole.mean > 0 else "loses"
        return f"{saves}. Counting stock outside the six terms, it {effect} {dollars_with_error(whole)}."
    return f"{saves} against {advice.baseline}."


def all_warnings(validation: Validation) -> list[str]:
    """Every warning in a validation once, with the policies and worlds that it concerns."""
    where: dict[str, list[str]] = {}
    for name, result in validation.policies.items():
        for text in (*result.formula.warnings, *result.refined.warnings):
            where.setdefault(text, []).append(name)
    doubts: dict[str, list[str]] = {}
    for name, result in validation.policies.items():
        for world, seen in reversed(result.worlds.items()):
            for text in seen.warnings:
                doubts.setdefault(text, []).append(f"{name} in {world}")
    return [
        *(f"{listed(places)}: {text}" for text, places in doubts.items()),
        *validation.warnings,
        *(f"{listed(names)}: {text}" for text, names in where.items()),
    ]
