"""From the ideal NPV of one design to the one to expect. Each step is simulated, against its own plant without PV."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from optimizer.closed_loop import baselines_of
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.conditions import with_forecast_error
from optimizer.sizing.interval import sampling_error
from optimizer.sizing.search import Search, simulate_against_nothing, with_futures
from optimizer.sizing.years import Design
from scenarios.schema.uncertainty import Uncertainty
from sim.batch.runner import Runner

_UNTAXED = {"tax_rate": 0.0, "investment_tax_credit": 0.0, "debt": None}


@dataclass(frozen=True)
class Step:
    """The NPV once this step's condition, and that of each step before it, is counted."""

    name: str
    npv: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """What one design will earn in a plant that has forecast errors, breakdowns and tax."""

    steps: Sequence[Step]
    """Of `ideal`, `forecast_errors`, `breakdowns_and_orders`, `tax` and `debt`, those that apply."""
    under_rules: Sequence[Step]
    """For each baseline, the last step again in a plant that keeps that operator, with the PV and without it."""
    schedules_worth: Mapping[str, float]
    """By baseline, what adopting the schedules as well saves in present value, once the PV stands."""
    appraisal: Appraisal
    """Under all those conditions, over all futures."""
    npvs: Sequence[float]
    """The same in each future, if that one lasted the whole lifetime."""
    sampling_error: float | None
    """Of the NPV. None unless only sample weeks were simulated."""


def as_given(done: Search, best: Design, runner: Runner) -> Appraisal:
    """Of `best` under the scenario's own uncertainty."""
    given = done.study.given
    search = with_futures(_under(done, given), 1 if given.is_none else done.study.futures)
    simulate_against_nothing([search], best, runner)
    return done.appraisal().with_years(search.years())


def expect(done: Search, best: Design, runner: Runner) -> Expectation:
    """Simulate `best` under each step's conditions, and in further futures. No run is made twice."""
    study, economics, full = done.study, done.study.economics, done.study.case.uncertainty
    conditions = {"ideal": _under(done, with_forecast_error(Uncertainty(pv=study.given.pv), 0.0))}
    if best.pv_kw and full.pv and full.pv.forecast_rmse_per_kw:
        conditions["forecast_errors"] = _under(done, Uncertainty(pv=full.pv))
    if full.demand or full.breakdowns or full.grid_outages:
        conditions["breakdowns_and_orders"] = done
    last = list(conditions)[-1]
    conditions[last] = headline = with_futures(done, study.range_futures)
    operators = {
        policy: done.under(policy=policy, weekly_plan=False)
        for policy in baselines_of(study.case.control.policy)
    }
    simulate_against_nothing((conditions | operators).values(), best, runner)

    ranked = done.appraisal()
    appraisals = {
        name: ranked.with_years(search.years()) for name, search in (conditions | operators).items()
    }
    steps = [
        Step(name, appraisals[name].npv(best, economics.model_copy(update=_UNTAXED))) for name in conditions
    ]
    expected = appraisals[last]
    if economics.tax_rate or economics.investment_tax_credit:
        steps.append(Step("tax", expected.npv(best, economics.model_copy(update={"debt": None}))))
    if economics.debt:
        steps.append(Step("debt", expected.npv(best, economics)))
    under_rules = [Step(policy, appraisals[policy].npv(best, economics)) for policy in operators]
    worth = {
        policy: appraisals[policy].against(ranked.reference).life_cycle_cost(best, economics)
        - ranked.life_cycle_cost(best, economics)
        for policy in operators
    }
    npvs = [ranked.with_years(headline.years(n)).npv(best, economics) for n in range(study.range_futures)]
    return Expectation(steps, under_rules, worth, expected, npvs, sampling_error(headline, best))


def _under(done: Search, uncertainty: Uncertainty) -> Search:
    return done.variant(done.study.with_cases(uncertainty=uncertainty))
