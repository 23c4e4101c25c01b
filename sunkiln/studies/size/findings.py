"""What a sizing study finds, as plain data for its result, page and charts."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from optimizer.sizing import finance as f
from optimizer.sizing.appraisal import Appraisal
from optimizer.sizing.comparisons import Alternative, StorageComparison
from optimizer.sizing.expectation import Expectation
from optimizer.sizing.outlooks import Regrets
from optimizer.sizing.ppa import UnderPpa
from optimizer.sizing.risks import PpaComparison, Swing, break_even_pv_cost_per_kw, compare_ppa, tornado
from optimizer.sizing.search import Search
from optimizer.sizing.verdict import Certainty, SmallerSize, last_megawatt_irr, smallest_tie, variations
from optimizer.sizing.years import Design
from scenarios.model.case import Case
from scenarios.schema.investment import Economics
from sim.accounting.outcome import ratio
from sunkiln.render.page import number


@dataclass(frozen=True, eq=False, kw_only=True)
class SizeFindings:
    """A finished search, the design that it recommends, and the evidence for that design."""

    case: Case
    search: Search
    best: Design
    as_given: Appraisal
    """Of the best design under the scenario's own uncertainty."""
    certainty: Certainty
    storage: StorageComparison | None
    """None unless a battery was sized."""
    alternatives: Sequence[Alternative]
    """Other ways to run the plant. Empty unless they were asked for."""
    expectation: Expectation | None
    """None if nothing is to be built."""
    regrets: Regrets | None
    """None without `sizing.outlooks`."""
    under_ppa: UnderPpa | None
    yearly_yield_kwh_per_kw: float | None
    """Of a whole year, where the run is none and the weather holds one."""

    @property
    def economics(self) -> Economics:
        return self.search.study.economics

    @property
    def limit_binds(self) -> bool:
        """Whether the best design has all the PV that is allowed."""
        return self.best.pv_kw >= self.search.study.options.max_pv_kw

    @property
    def quick(self) -> bool:
        """Whether only sample weeks were simulated."""
        return len(self.search.study.parts) > 1

    def renewables_kw(self, design: Design) -> dict[str, float]:
        """By each that is sized."""
        built = {each.name: each.kw for each in design.renewables}
        return {each.name: built.get(each.name, 0.0) for each in self.search.study.options.renewables}

    def contract_demand_kw(self, design: Design) -> float | None:
        """None unless it is chosen."""
        return design.contract_kw or self.search.study.options.contract_kw or None

    def sizes(self, design: Design) -> dict[str, Any]:
        """As summary.json has them."""
        own = {"pv_kw": design.pv_kw, "battery_kwh": design.battery_kwh, "battery_kw": design.battery_kw}
        return own | {
            "renewables_kw": self.renewables_kw(design),
            "contract_demand_kw": self.contract_demand_kw(design),
        }

    def further_sizes(self, design: Design) -> dict[str, float]:
        """Those beside the PV and the battery, as the last columns of a table."""
        columns = {f"renewables_kw.{name}": kw for name, kw in self.renewables_kw(design).items()}
        return columns | ({"contract_demand_kw": kw} if (kw := self.contract_demand_kw(design)) else {})

    @cached_property
    def finance(self) -> f.Finance:
        return self.as_given.finance(self.best, self.economics)

    @cached_property
    def ranked_npv(self) -> float:
        """That of the best design in the futures that all candidates share."""
        return self.search.appraisal().npv(self.best, self.economics)

    @cached_property
    def _varied(self) -> dict[str, bool]:
        """By what may turn out otherwise, whether it differs among the futures. Only the usual doubts can be False."""
        study, spec = self.search.study, self.search.study.case.uncertainty
        model = spec.pv.model if spec.pv else "as_given"
        usual = {
            "weather years": model == "years",
            "forecast errors": bool(spec.pv and spec.pv.forecast_rmse_per_kw),
            "breakdowns": spec.breakdowns,
            "prices": False,
        }
        others = {
            "the order of the days": bool(study.skies),
            "the weather of each day": model in ("day_types", "resample"),
            "varying orders": bool(spec.demand),
            "grid outages": bool(spec.grid_outages),
        }
        return {name: True for name, varies in others.items() if varies} | usual

    @property
    def covered(self) -> list[str]:
        """What the range of the NPV covers."""
        return [name for name, varies in self._varied.items() if varies]

    @property
    def left_out(self) -> list[str]:
        return [name for name, varies in self._varied.items() if not varies]

    def known(self, amount: float) -> float:
        """A present value, rounded to the second digit of the NPV's error (JCGM 100, 7.2.6), or of the NPV if less."""
        error = min(self._error, abs(self.ranked_npv) or abs(amount))
        return round(amount, 1 - math.floor(math.log10(error))) if error else amount

    def figure(self, amount: float | None) -> str:
        """The same for a table."""
        return number(None if amount is None else self.known(amount))

    @cached_property
    def _error(self) -> float:
        sure, found = self.certainty, self.expectation
        half = (
            (sure.npv_p10 - sure.npv_p90) / 2 if sure.npv_p10 is not None and sure.npv_p90 is not None else 0
        )
        return max(sure.tolerance, half, (found and found.sampling_error) or 0)

    @cached_property
    def expected(self) -> Appraisal:
        """Of the best design in a plant with forecast errors, and with all else that the scenario lets go wrong."""
        return self.expectation.appraisal if self.expectation else self.search.appraisal()

    @cached_property
    def expected_finance(self) -> f.Finance:
        return self.expected.finance(self.best, self.economics)

    @property
    def expects_otherwise(self) -> bool:
        """Whether the NPV to expect is another than that of the scenario as given."""
        return round(self.expected_finance.npv) != round(self.finance.npv)

    @cached_property
    def smallest_tie(self) -> SmallerSize:
        return smallest_tie(self.search, self.best, self.certainty)

    @property
    def smaller(self) -> SmallerSize | None:
        """The smallest tie, unless that is the best itself."""
        return self.smallest_tie if self.smallest_tie.pv_kw < self.best.pv_kw else None

    @cached_property
    def last_megawatt_irr(self) -> float | None:
        return last_megawatt_irr(self.search, self.best)

    @cached_property
    def swings(self) -> list[Swing]:
        return tornado(self.expected, self.best, self.economics) if self.expectation else []

    @cached_property
    def break_even_pv_cost_per_kw(self) -> float | None:
        return break_even_pv_cost_per_kw(self.expected, self.best, self.economics)

    @cached_property
    def ppa(self) -> PpaComparison | None:
        return compare_ppa(self.expected, self.best, self.economics, self._gained_by_ppa_schedules)

    @property
    def _gained_by_ppa_schedules(self) -> float:
        if not (self.under_ppa and (ppa := self.economics.ppa)):
            return 0.0
        own, owners = (
            each.npv_under_ppa(self.best, self.economics, ppa.price_per_kwh)
            for each in (self.under_ppa.appraisal, self.search.appraisal())
        )
        return own - owners

    @cached_property
    def best_under_ppa(self) -> dict[str, float] | None:
        """The size with the highest NPV at the PPA's price. None without a PPA."""
        found = self.under_ppa
        return {"pv_kw": float(found.best.pv_kw), "npv": found.npv} if found else None

    @property
    def comparison(self) -> list[dict[str, Any]]:
        """One row for each other way to run the plant."""
        return [
            {key: value for key, value in vars(each).items() if key != "design"}
            | self.further_sizes(each.design)
            for each in self.alternatives
        ]

    @property
    def tornado(self) -> pd.DataFrame:
        """The NPV to expect with each input lower and higher."""
        return pd.DataFrame(map(asdict, self.swings), columns=[field.name for field in fields(Swing)])

    @property
    def outlooks(self) -> pd.DataFrame:
        """One row for each outlook and candidate."""
        rows = [
            (
                name,
                design.pv_kw,
                design.battery_kwh,
                npv,
                max(npvs.values()) - npv,
                *self.further_sizes(design).values(),
            )
            for name, npvs in (self.regrets.npvs.items() if self.regrets else ())
            for design, npv in npvs.items()
        ]
        return pd.DataFrame(
            rows, columns=["outlook", "pv_kw", "battery_kwh", "npv", "regret", *self.further_sizes(self.best)]
        )

    @property
    def candidates(self) -> pd.DataFrame:
        """The cost and the yearly figures of each simulated design."""
        appraisal, economics = self.search.appraisal(), self.search.study.economics
        priced, ppa = any(self.case.margin_per_t.values()), economics.ppa
        return pd.DataFrame(
            {
                "pv_kw": design.pv_kw,
                "life_cycle_cost": appraisal.life_cycle_cost(design, economics),
                "npv": appraisal.npv(design, economics),
                "battery_kwh": design.battery_kwh,
                "battery_kw": design.battery_kw,
                "investment": appraisal.cash_flow(design, economics).investment[0],
                "operating_cost_per_year": appraisal.operations(design, economics).cost[0],
                "bill_per_year": year["bill"],
                "import_kwh_per_year": year["import_kwh"],
                "pv_penetration": ratio(year["pv_on_site_kwh"], year["load_kwh"]),
                "pv_self_consumption": ratio(year["pv_on_site_kwh"], year["pv_available_kwh"]),
                "pv_curtailment": ratio(
                    year["pv_available_kwh"] - year["pv_used_kwh"], year["pv_available_kwh"]
                ),
                "delivered_t_per_year": year["delivered_t"],
                "unmet_t_per_year": year["unmet_t"],
                "violations_per_year": year["violations"],
            }
            | ({"lost_margin_per_year": year["lost_margin"]} if priced else {})
            | (
                {
                    "npv_under_ppa": self.under_ppa.appraisal.npv_under_ppa(
                        design, economics, ppa.price_per_kwh
                    )
                }
                if ppa and self.under_ppa
                else {}
            )
            | self.further_sizes(design)
            for design, year in appraisal.years.items()
        )

    @property
    def cash_flow(self) -> pd.DataFrame:
        """The best design's cash, year by year."""
        return cash_table(self.as_given, self.best, self.economics)

    @property
    def expected_cash_flow(self) -> pd.DataFrame:
        """The same in the plant that is to be expected."""
        return cash_table(self.expected, self.best, self.economics)

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The best design under each variation of the economics."""
        appraisal, rows = self.search.appraisal(), []
        for key, value, economics in variations(self.search.study.economics):
            best = appraisal.best(economics)
            cost = appraisal.life_cycle_cost(best, economics)
            rows.append(
                {
                    "key": key,
                    "value": value,
                    "pv_kw": best.pv_kw,
                    "battery_kwh": best.battery_kwh,
                    "life_cycle_cost": cost,
                    "annualised_cost": f.annualised(cost, economics),
                    "npv": appraisal.npv(best, economics),
                    "npv_of_recommended": appraisal.npv(self.best, economics),
                }
                | self.further_sizes(best)
            )
        return pd.DataFrame(rows)


def cash_table(appraisal: Appraisal, design: Design, economics: Economics) -> pd.DataFrame:
    """Every line of a cash flow, by year."""
    cash = appraisal.cash_flow(design, economics)
    lines, discounted = asdict(cash), cash.net * f.discount_factors(economics)
    # Programs may count on the places of the first seven columns.
    first = {key: lines[key] for key in ("investment", "om", "operating_cost", "operating_cost_without")}
    first |= {"net": cash.net, "discounted_net": discounted, "discounted_total": np.cumsum(discounted)}
    saving = {"saving": cash.operating_cost_without - cash.operating_cost}
    return pd.DataFrame(first | saving | lines).rename_axis("year")
