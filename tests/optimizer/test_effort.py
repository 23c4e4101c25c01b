import pytest

from optimizer.closed_loop import operate, with_control
from tests.plants import broken_rules, case, case_of
from tests.random_plants import random_flexible_plant, seeds

SCHEDULE_RULES = {"min_on", "min_off", "must_run", "stop", "interlock", "max_starts", "changeover"}


@pytest.mark.parametrize("seed", seeds([20, 21, 23, *range(25, 31)], thorough=[22, 24, 31]))
def test_no_effort_beats_the_exact_optimum_or_breaks_a_rule_that_it_keeps(seed):
    plant = case_of(random_flexible_plant(seed, mip_gap=0))
    exact = operate(plant)
    for effort in ("fast", "default", "thorough"):
        outcome = operate(with_control(plant, effort=effort, mip_gap=0.002)).outcome
        assert not {violation.rule for violation in outcome.violations} & SCHEDULE_RULES
        if not exact.solver.shortfalls:
            assert broken_rules(outcome) == []
            assert outcome.cost.total >= exact.outcome.cost.total - 1e-3


@pytest.mark.parametrize(("t_per_h", "searched"), [(5, False), (15, True)])
def test_fast_keeps_a_start_under_safety_stock_but_searches_where_orders_go_unmet(t_per_h, searched):
    # The silo begins under its safety stock, so no plan keeps every limit. The mill makes 10 t/h.
    plant = case(
        cement={"initial_t": 10, "min_t": 30},
        demand={"cement": {"t_per_h": t_per_h}},
        control={"effort": "fast", "mip_gap": 0.002},
    )
    log = operate(plant).solver
    assert (log.windows, log.shortfalls, log.starts_kept) == (1, 1, not searched)
