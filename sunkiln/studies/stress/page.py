"""The page of `stress`."""

from collections.abc import Callable, Mapping, Sequence

from optimizer.planning.buffers import Buffer
from scenarios.model.case import Case
from sim.statistics import Chance, Spread
from sim.violations import RULES
from sunkiln.render.page import (
    BASELINE_WORDS,
    Page,
    Table,
    counted,
    difference_words,
    number,
    percent,
    period,
)
from sunkiln.studies.buffers import buffer_tables, held_words
from sunkiln.studies.stress.findings import MeanSaving, Performance

ARM_NAMES = {
    "plan": "Fixed plan",
    "replan": "Re-planning",
    "no_margin": "Without margin",
    "no_buffer": "Without buffer",
    "rules": "Rules",
    "solar_rules": "Solar rules",
    "peak_rules": "Peak rules",
}
_RUNS_IN_A_TAIL = 20
"""With fewer runs, the worst 5% is less than one run, so the answer speaks of the worst."""
_MAX_FIRSTS = 6
"""How many kinds of first violation the table lists. runs.csv has them all."""
_RARE_SHARE = 0.01
"""A smaller chance gets a decimal, so that it does not read as 0%."""


def stress_page(
    case: Case,
    controls: Mapping[str, Performance],
    savings: Sequence[MeanSaving],
    buffers: Sequence[Buffer],
    warnings: Sequence[str],
    assumptions: Sequence[str],
) -> Page:
    """The costs and the chances of harm, with one column for each control. The first is the one under test."""
    tables = [
        _cost_table(case, controls),
        _chance_table(case, controls),
        *_first_table(controls),
        *buffer_tables(case, buffers),
    ]
    answer = _answer(case, controls, savings) + _buffer_words(case, controls, buffers)
    return Page(case.name, period(case), answer, tables, warnings, assumptions)


def _answer(case: Case, controls: Mapping[str, Performance], savings: Sequence[MeanSaving]) -> str:
    name, own = next(iter(controls.items()))
    subject = {"plan": "the fixed plan", "replan": "re-planning"}.get(name, "rule-based operation")
    worst = "the worst 5%" if own.runs >= _RUNS_IN_A_TAIL else "the worst"
    answer = (
        f"Over {counted(own.runs, 'future')}, {subject} costs {number(own.cost.mean)} {case.currency} on average and "
        f"{number(own.cost.cvar95)} in {worst}. {_harms(case, own).capitalize()}."
    )
    for toughest in savings[:1]:
        difference = difference_words(toughest.amount, toughest.share, case.currency, toughest.baseline)
        answer += (
            f" It has more violations than {BASELINE_WORDS[toughest.baseline]}, so no saving is claimed."
            if toughest.for_violations
            else f" At equal tonnes it costs {difference}."
        )
    if own.fails_first:
        answer += f" The commonest first violation: {_in_words(next(iter(own.fails_first)))}."
    if (bare := controls.get("no_margin")) and bare.extra_cost:
        cost = -bare.extra_cost.mean
        answer += (
            f" The margin of {case.control.margin_h:g} h {'costs' if cost >= 0 else 'saves'} "
            f"{number(abs(cost))} {case.currency} a run; without it {_harms(case, bare)}."
        )
    elif not case.control.margin_h and own.chances["silo_low"].share:
        answer += " control.margin_h plans with more buffer stock."
    return answer


def _buffer_words(case: Case, controls: Mapping[str, Performance], buffers: Sequence[Buffer]) -> str:
    own, bare = next(iter(controls.values())), controls.get("no_buffer")
    if not (bare and bare.extra_cost):
        return ""
    saved, spread = bare.extra_cost.mean, _half_width(bare.extra_cost)
    return (
        f" With a buffer of {held_words(buffers)}, the kiln starves {number(own.mean_kiln_starvations, 2)} times "
        f"a run, and without it {number(bare.mean_kiln_starvations, 2)} times. Counting the kiln's stops, the buffer "
        f"{'saves' if saved > 0 else 'costs'} {number(abs(saved))}{f' ({spread})' if spread else ''} "
        f"{case.currency} a run."
    )


def _events(case: Case) -> dict[str, str]:
    """The main chances that apply to this plant."""
    events = {"kiln_starved": "The kiln starves"} if case.kilns else {}
    events |= {"unmet_demand": "Orders go unmet"} if case.demand_t_per_h else {}
    return events | {"any_violation": "A violation occurs"}


def _harms(case: Case, performance: Performance) -> str:
    *first, last = (
        f"{words.lower()} in {percent(performance.chances[key].share, 0)}"
        for key, words in _events(case).items()
    )
    return f"{', '.join(first)} and {last} of them" if first else f"{last} of them"


def _side_by_side(
    controls: Mapping[str, Performance],
    title: str,
    rows: dict[str, Callable[[Performance], str]],
    caption: str,
) -> Table:
    cells = [(label, *map(text, controls.values())) for label, text in rows.items()]
    return Table(
        title,
        cells,
        "l" + "r" * len(controls),
        ("", *(ARM_NAMES[name] for name in controls)),
        caption,
    )


def _half_width(values: Spread | None) -> str:
    return "" if values is None or values.mean_high is None else f"±{number(values.mean_high - values.mean)}"


def _cost_table(case: Case, controls: Mapping[str, Performance]) -> Table:
    rows: dict[str, Callable[[Performance], str]] = {
        "Futures": lambda p: number(p.runs),
        "Mean": lambda p: number(p.cost.mean),
        "· 95% interval": lambda p: _half_width(p.cost),
        "Median (P50)": lambda p: number(p.cost.p50),
        "95% cost less than (P95)": lambda p: number(p.cost.p95),
        "Mean of the worst 5% (CVaR95)": lambda p: number(p.cost.cvar95),
    }
    if len(controls) > 1:
        rows["Extra, at equal tonnes"] = lambda p: number(p.extra_cost.mean) if p.extra_cost else ""
        rows["· its 95% interval"] = lambda p: _half_width(p.extra_cost)
    caption = (
        "A run that makes less also pays less, so the extra cost compares each future with the first column's at equal "
        "deliveries and closing stock. Lost sales count at demand.NAME.margin_per_t. Kiln fuel and damage to a "
        "starved kiln count only as far as they are in its start_cost."
    )
    return _side_by_side(controls, f"Cost ({case.currency})", rows, caption)


def _chance_text(found: Chance) -> str:
    return (
        f"{percent(found.share, 0 if found.share == 0 or found.share >= _RARE_SHARE else 1)} "
        f"({100 * found.low:.0f}-{100 * found.high:.0f})"
    )


def _chance_table(case: Case, controls: Mapping[str, Performance]) -> Table:
    def text(key: str) -> Callable[[Performance], str]:
        return lambda p: _chance_text(p.chances[key])

    events = _events(case)
    seen = {
        key: f"· {words}"
        for key, words in RULES.items()
        if key not in events and any(p.chances[key].share for p in controls.values())
    }
    rows = {label: text(key) for key, label in (events | seen).items()}
    if case.kilns:
        rows["Mean kiln starvations"] = lambda p: number(p.mean_kiln_starvations, 2)
        rows["Mean kiln starving (h)"] = lambda p: number(p.mean_kiln_starved_h, 2)
    rows["Mean unmet (t)"] = lambda p: number(p.mean_unmet_t, 1)
    if any(case.margin_per_t.values()):
        rows[f"· its lost margin ({case.currency})"] = lambda p: number(p.mean_lost_margin)
    if any(p.mean_unserved_kwh for p in controls.values()):
        rows["Mean unserved (kWh)"] = lambda p: number(p.mean_unserved_kwh)
    if case.control.demand_controller:
        rows["Mean demand controller actions"] = lambda p: number(p.mean_controller_actions or 0.0, 1)
    return _side_by_side(
        controls,
        "Share of futures in which",
        rows,
        "In brackets, the range in which the true share lies, with 95% confidence.",
    )


def _first_table(controls: Mapping[str, Performance]) -> list[Table]:
    def text(what: str) -> Callable[[Performance], str]:
        return lambda p: percent(p.fails_first.get(what, 0.0), 0)

    firsts = list(dict.fromkeys(what for p in controls.values() for what in p.fails_first))[:_MAX_FIRSTS]
    command = "run --future N --plan PLAN" if "plan" in controls else "run --future N"
    caption = f"runs.csv has each run's first violation. `{command}` replays run N alone."
    return (
        [
            _side_by_side(
                controls, "What fails first", {_in_words(what): text(what) for what in firsts}, caption
            )
        ]
        if firsts
        else []
    )


def _in_words(first: str) -> str:
    rule, _, where = first.partition(": ")
    return f"{RULES[rule]} ({where})"
