"""Properties that must hold whatever features are combined.

python -m benchmarks.combinations [COUNT [FIRST_SEED] | --tiny]

Every plant is set against the baselines, its own replay and itself without its optional asset. Its seed picks one of
the further properties.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from benchmarks.combined_plants import Tree, combined_plant, in_other_words, merged
from optimizer.closed_loop import (
    BASELINES,
    Operation,
    Planners,
    by_rules,
    follow,
    operate,
    with_control,
    with_expectations,
)
from optimizer.studies.shift_plan import plan_ahead
from optimizer.studies.whole_run import whole_run_window
from scenarios.build.case import build_case
from scenarios.build.state import build_today
from scenarios.loading import yaml_tree
from scenarios.loading.load import validate_tree
from scenarios.model.case import Case
from scenarios.model.schedule import Schedule
from scenarios.schema.state import State
from sim.accounting.outcome import Outcome, assess
from sim.engine import simulate
from sunkiln.studies.plan.state_file import closing_state

NOTICED_SHARE = 0.005
"""Of the money that changes hands."""
_TWO_STARTS = 40
"""No schedule is expected to be nearer than that to the best, however small the bill."""


def _case(tree: Tree) -> Case:
    return build_case(validate_tree(yaml_tree.Tree(tree)))


@dataclass(frozen=True)
class Trial:
    """One seed's plant, with its optional asset."""

    seed: int

    @cached_property
    def tree(self) -> Tree:
        return dict(merged(*combined_plant(self.seed)))

    @cached_property
    def case(self) -> Case:
        return _case(self.tree)

    @cached_property
    def run(self) -> Operation:
        return operate(self.case)

    @cached_property
    def baselines(self) -> dict[str, Outcome]:
        return {name: operate(by_rules(self.case, name)).outcome for name in BASELINES}

    def is_dearer(self, one: Outcome, other: Outcome) -> str:
        """Words, if `one` costs more than `other` both on the bill and at equal stock."""
        slack = max(NOTICED_SHARE * sum(abs(line.amount) for line in other.cost.lines), _TWO_STARTS)
        more = min(one.cost.total - other.cost.total, one.comparable_cost - other.comparable_cost)
        return f"{one.cost.total:,.0f} against {other.cost.total:,.0f}" * (
            more > slack and not other.violations
        )


Property = Callable[[Trial], Iterator[tuple[str, str]]]
"""Gives each claim with what is wrong with it, or with no words if it holds."""


def beats_the_baselines(trial: Trial) -> Iterator[tuple[str, str]]:
    outcome = trial.run.outcome
    yield "no violation", outcome.violations[0].message if outcome.violations else ""
    for name, baseline in trial.baselines.items():
        yield f"no dearer than {name}", trial.is_dearer(outcome, baseline)


def replays_the_same(trial: Trial) -> Iterator[tuple[str, str]]:
    again, total = (
        follow(trial.case, trial.run.trace.schedule).outcome.cost.total,
        trial.run.outcome.cost.total,
    )
    yield "its schedule costs the same", f"{again:,.2f} against {total:,.2f}" * (abs(again - total) > 0.01)


def an_option_raises_no_cost(trial: Trial) -> Iterator[tuple[str, str]]:
    bare = operate(_case(combined_plant(trial.seed)[0])).outcome
    yield "an option raises no cost", trial.is_dearer(trial.run.outcome, bare)


def a_dearer_tariff_lowers_no_cost(trial: Trial) -> Iterator[tuple[str, str]]:
    """Under net metering a higher price also raises credits, so there the demand charge is raised."""
    grid = trial.tree["grid"]
    dearer = {
        "price_per_kwh": [price + 0.01 * (hour % 3) for hour, price in enumerate(grid["price_per_kwh"])]
    }
    if grid.get("export_scheme") == "net_metering":
        dearer = {"demand_charge_per_kw_month": grid.get("demand_charge_per_kw_month", 0) + 5}
    other = operate(_case(merged(trial.tree, {"grid": dearer}))).outcome
    yield "a dearer tariff lowers no cost", trial.is_dearer(trial.run.outcome, other)


def other_words_change_nothing(trial: Trial) -> Iterator[tuple[str, str]]:
    factor = 7.13
    other = _case(in_other_words(trial.tree, factor))
    for name, outcome in {"optimize": trial.run.outcome, **trial.baselines}.items():
        total = operate(other if name == "optimize" else by_rules(other, name)).outcome.cost.total / factor
        words = f"{name}: {total:,.2f} against {outcome.cost.total:,.2f}"
        yield "order and currency change nothing", words * (abs(total - outcome.cost.total) > 0.01)


def the_objective_is_the_bill(trial: Trial) -> Iterator[tuple[str, str]]:
    """With one window for the whole run, which also is a rival for the rolling plan."""
    case = with_expectations(with_control(trial.case, horizon_h=96, replan_h=96))
    planners = Planners(case)
    outcome = assess(case, simulate(case, planners.policy))
    empty = case.tariff.billed(
        whole_run_window(case, {n: m.stopped(96) for n, m in case.machines.items()}).outside
    )
    predicted = planners.rolling.objectives[0] + sum(each.sum() for each in empty.values())
    words = f"{predicted:,.2f} against {outcome.cost.total:,.2f}"
    yield "the objective is the bill", words * bool(abs(predicted - outcome.cost.total) > 0.01)
    yield "no dearer than a whole-run plan", trial.is_dearer(trial.run.outcome, outcome)


def a_split_run_agrees(trial: Trial) -> Iterator[tuple[str, str]]:
    """A plan pays for a new peak at the whole month's rate and a short run does not, so there only the plant agrees."""
    scenario, case, hour = validate_tree(yaml_tree.Tree(trial.tree)), trial.case, 1 + trial.seed * 37 % 95
    state = {"time": case.axis.iso(0), "silos_t": dict(case.opening.level_t), "peak_kw": 0, "year_peak_kw": 0}
    parts = []
    for hours in (hour, 96 - hour):
        today = build_today(scenario, case, State.model_validate(state), hours)
        parts.append(plan_ahead(today.ahead, today.steps))
        state = closing_state(today, parts[-1])
    first, second = (part.operation.trace for part in parts)
    joined = follow(case, _joined(case, first.schedule, second.schedule))
    apart_t = max(abs(joined.trace.closing.level_t[silo] - t) for silo, t in second.closing.level_t.items())
    yield "two plans end as their whole", f"split at {hour} h, {apart_t:.1f} t apart" * (apart_t > 0.01)
    broken = joined.outcome.violations
    yield "two plans have no violation", f"split at {hour} h: {broken[0].message}" if broken else ""
    if not case.tariff.demand_periods and first.followed_set_points == second.followed_set_points:
        yield "two plans cost as one", trial.is_dearer(joined.outcome, trial.run.outcome)


def _joined(case: Case, first: Schedule, second: Schedule) -> Schedule:
    return Schedule(
        {name: np.append(first.commands[name], second.commands[name]) for name in case.machines},
        {
            name: np.append(each, second.set_points[name])
            for name, each in first.set_points.items()
            if name in second.set_points
        },
    )


def no_simple_rule_beats_the_baseline(trial: Trial) -> Iterator[tuple[str, str]]:
    """Each rule runs the mill in the same hours of every day, with any generator always off or always on."""
    case, lawful = trial.case, [each for each in trial.baselines.values() if not each.violations]
    mill, hour = case.units["mill"], np.arange(24)
    hours = int(np.ceil(24 * case.draw_t_per_h("cement") / mill.rate_t_per_h))
    price, sun = case.tariff.price_per_kwh[:24], case.pv_output_per_kw[:24]
    rules = {
        "cheapest": price,
        "sunniest": -sun,
        "off peak": price == price.max(),
        "by night": (hour + 3) % 24,
    }
    for name, rank in rules.items():
        on = np.tile(np.isin(hour, np.argsort(rank, kind="stable")[:hours]), case.axis.days).astype(int)
        for runs in range(1 + len(case.units) - len(case.mills)):
            commands = {
                n: on if n == "mill" else 0 * on + runs * m.is_generator for n, m in case.machines.items()
            }
            by_rule = follow(case, Schedule(commands)).outcome
            words = (
                trial.is_dearer(min(lawful, key=lambda each: each.comparable_cost), by_rule) if lawful else ""
            )
            yield "no simple rule beats the leading baseline", words and f"{name}, engine {runs}: {words}"


ALWAYS: tuple[Property, ...] = (beats_the_baselines, replays_the_same, an_option_raises_no_cost)
IN_TURN: tuple[Property, ...] = (
    a_dearer_tariff_lowers_no_cost,
    other_words_change_nothing,
    the_objective_is_the_bill,
    a_split_run_agrees,
    no_simple_rule_beats_the_baseline,
)


def faults(seed: int) -> dict[str, str]:
    """By claim that fails, the figures."""
    trial = Trial(seed)
    return {
        claim: words
        for check in (*ALWAYS, IN_TURN[seed % len(IN_TURN)])
        for claim, words in check(trial)
        if words
    }


def main(words: list[str]) -> None:
    tiny = "--tiny" in words
    count, first = (1, 0) if tiny else (*map(int, words), *(1000, 0)[len(words) :])
    seeds, kinds, wrong = range(first, first + count), Counter[str](), 0
    with ProcessPoolExecutor() as pool:
        for seed, found in zip(seeds, (map if tiny else pool.map)(faults, seeds), strict=True):
            kinds.update(found.keys())
            wrong += bool(found)
            for claim, detail in found.items():
                print(f"{seed}: not true that {claim}: {detail}", flush=True)
    print(f"{wrong} of {count} combinations have a fault: {dict(kinds) or 'none'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
