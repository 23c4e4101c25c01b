"""The result of `flex`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from optimizer.closed_loop import follow
from optimizer.studies.flex import Offer, best_baseline, first_days, offers_at, read_offers
from scenarios.errors import RunError
from scenarios.model.case import Case
from sim.batch.jobs import Job
from sim.batch.runner import Runner
from sim.engine import Progress
from sim.trace import Trace
from sunkiln.render.page import Chart, Page, Table, counted
from sunkiln.studies.base import Result, about, count_records
from sunkiln.studies.diagnostics import price_warnings
from sunkiln.studies.flex.page import flex_page
from sunkiln.studies.frames import schedule_frame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FlexResult(Result):
    """What the plant can shed or absorb in each hour of the run's first day."""

    _case: Case
    _baseline: Trace
    _offers: Sequence[Offer]
    _command = "flex"

    @property
    def offers(self) -> pd.DataFrame:
        """One row for each hour, duration and direction."""
        return pd.DataFrame(map(asdict, self._offers))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, under the name of its CSV file."""
        return {"flex": self.offers, "baseline": schedule_frame(self._case, self._baseline.schedule)}

    def _figures(self) -> dict[str, Any]:
        return about(self._case) | {"flex": [asdict(offer) for offer in self._offers]}

    def _page(self) -> Page:
        return self._with_failures(flex_page(self._case, self._offers, self.warnings, self.assumptions))

    def _evidence(self) -> Sequence[Table | Chart]:
        from sunkiln.studies.flex.charts import flex_evidence

        return flex_evidence(self._case, self._offers, self._baseline)


def flex_case(case: Case, notice_h: float, runner: Runner, progress: Progress | None = None) -> FlexResult:
    """Find the offers for each hour of the first day, each against the same baseline schedule."""
    given, case = case, first_days(case)
    axis, (baseline, is_cheapest) = case.axis, best_baseline(case)
    steps = np.flatnonzero((axis.day == 0) & (axis.minute_of_day % 60 == 0)).tolist()
    count_records(runner, len(steps), progress)
    records = list(
        runner.run(Job(offers_at, case, (baseline, step, axis.steps_in(max(notice_h, 0)))) for step in steps)
    )
    failed = [
        f"The offers at {axis.iso(step)} failed and are left out: {r.error}."
        for step, r in zip(steps, records, strict=True)
        if r.error
    ]
    if len(failed) == len(steps):
        raise RunError(
            f"The offers of every hour failed, the first with {str(records[0].error).rstrip('.')}."
        )
    assumptions = (
        f"Offers are for {axis.first_day}, with {notice_h:g} h of notice, one at a time, "
        "on exact forecasts of PV and orders, and on the prices known at the start of that day. "
        "time.start chooses another day.",
        f"Each machine gets its hours back by {axis.iso(axis.steps)}, and no offer sets a new peak import. "
        "Stock is then on its way to the run's closing stock, but a silo that a must-run machine fills needs only its "
        "safety stock.",
        "Each offer was played by the agents without a violation.",
        *_limits_reached(sum(record.row.get("node_limits", 0) for record in records), is_cheapest),
    )
    return FlexResult(
        warnings=(*case.warnings, *price_warnings(given), *failed, *runner.warnings),
        assumptions=(*case.assumptions, *assumptions),
        _failures=f"the offers of {len(failed)} of {len(steps)} hours failed" if failed else "",
        _case=case,
        _baseline=follow(case, baseline).trace,
        _offers=[offer for record in records for offer in read_offers(record)],
    )


def _limits_reached(offers: int, is_cheapest: bool) -> Iterator[str]:
    if offers:
        yield (
            f"For {counted(offers, 'offer')}, the search stopped at its limit of nodes, "
            "so a larger or cheaper one may exist."
        )
    if not is_cheapest:
        yield "The search for the baseline stopped at its limit of nodes, so an offer can cost a little less."
