"""What a stress test finds, as plain data for its result, page and charts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from optimizer.studies.stress import Arm
from sim.statistics import Chance, Spread, chance, spread
from sim.violations import RULES


@dataclass(frozen=True)
class Performance:
    """How one way of running the plant fares over its futures."""

    runs: int
    cost: Spread
    extra_cost: Spread | None
    """Over the first control, future by future, at equal deliveries and closing stock."""
    mean_unmet_t: float
    mean_lost_margin: float
    mean_unserved_kwh: float
    mean_kiln_starved_h: float
    chances: Mapping[str, Chance]
    """Of `kiln_starved`, of `any_violation`, and of each rule being broken."""
    fails_first: Mapping[str, float]
    """By "rule: place", the share of runs in which that is the first violation."""
    mean_controller_actions: float | None
    """Starts held back and runs tripped by the demand controller. None without one."""
    mean_kiln_starvations: float
    """How often in a run a kiln runs short of feed."""


@dataclass(frozen=True)
class MeanSaving:
    """Of the control under test against a baseline, over the futures that both played, at equal tonnes."""

    baseline: str
    amount: float
    share: float | None
    """Of the baseline's mean cost."""
    for_violations: float
    """Takes back all of a saving if the control has more violations than the baseline."""


def performance_of(arm: Arm, first: Arm) -> Performance:
    """Sum up the futures of one control. Its extra cost is counted against `first`, the control under test."""
    extra = [
        float(row["comparable_cost"]) - float(first.rows[future]["comparable_cost"])
        for future, row in arm.rows.items()
        if future in first.rows and arm is not first
    ]
    hit_by = {"kiln_starved": "kiln_starved_h", "any_violation": "violations"} | {
        rule: rule for rule in RULES
    }
    firsts = Counter(
        f"{row['first_rule']}: {row['first_where']}" for row in arm.rows.values() if row["first_rule"]
    )
    return Performance(
        runs=len(arm.rows),
        cost=spread(arm.column("cost")),
        extra_cost=spread(np.array(extra)) if extra else None,
        mean_unmet_t=float(arm.column("unmet_t").mean()),
        mean_lost_margin=float(arm.column("lost_margin").mean()),
        mean_unserved_kwh=float(arm.column("unserved_kwh").mean()),
        mean_kiln_starved_h=float(arm.column("kiln_starved_h").mean()),
        chances={name: chance(arm.column(key) > 0) for name, key in hit_by.items()},
        fails_first={what: count / len(arm.rows) for what, count in firsts.most_common()},
        mean_controller_actions=float(arm.column("controller_actions").mean())
        if arm.case.control.demand_controller
        else None,
        mean_kiln_starvations=float(arm.column("kiln_starvations").mean()),
    )
