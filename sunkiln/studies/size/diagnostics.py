"""The warnings and assumptions of a sizing study."""

from collections.abc import Iterator
from dataclasses import fields, replace

from optimizer.planning.log import SolverLog
from optimizer.sizing.conditions import USUAL_FORECAST_RMSE_PER_KW, at_useful_effort
from optimizer.sizing.years import NOTHING, Figures, is_whole_years, years_in
from sunkiln.render.page import counted, number, percent, rough
from sunkiln.studies.diagnostics import forecast_assumptions, price_warnings, solver_warnings
from sunkiln.studies.size.findings import SizeFindings
from sunkiln.studies.size.page import design_words

_NOTICED_NOISE = 0.01
"""As a share of the yearly bill. Schedules always miss their best by a little, which needs no warning."""

_TERMS = {
    "nominal": "Figures are nominal: cash is in each year's own money, and the discount rate includes inflation.",
    "real": "Figures are real: all cash is in today's money, and the discount rate leaves inflation out.",
}


def size_warnings(findings: SizeFindings, limit_stated: bool) -> Iterator[str]:
    """Reasons to doubt the recommended size. `limit_stated` says whether the user set sizing.max_pv_kw."""
    case, search, best = findings.case, findings.search, findings.best
    years, study = search.appraisal().years, search.study
    yield from _money_warnings(findings)
    if not is_whole_years(case.axis.days):
        yield (
            f"The run lasts {counted(case.axis.days, 'day')} and is scaled to a year, so its seasons stand for all. "
            f"{_yield_words(findings)} Simulate whole years before you invest."
        )
    for each in study.options.renewables:
        if each in best.renewables:
            yield f"{each.name} is best at its size.max_kw, so more of it may pay."
    if study.model.gave_up:
        yield "The capacity model was not always solved, so the search had less to go by and may have missed the best."
    if best.pv_kw >= study.options.max_pv_kw > 0 and not limit_stated:
        yield f"The search ends at {number(best.pv_kw)} kW, ten times the highest load. Set sizing.max_pv_kw."
    elif 0 < best.pv_kw == max(years).pv_kw < study.options.max_pv_kw:
        yield "The largest simulated PV is the best, so a still larger one may cost less."
    if 0 < best.battery_kwh == max(design.battery_kwh for design in years) < study.options.max_battery_kwh:
        yield "The largest simulated battery is the best. Start from a larger battery.energy_kwh to look beyond it."
    if (noise := search.scheduling_noise()) > _NOTICED_NOISE * abs(years[best]["bill"]):
        yield (
            f"With more PV, one candidate pays {number(noise)} {case.currency} a year more than a smaller one, so the "
            "schedules miss their best by at least that. The range that cannot be told apart is widened for it."
        )
    yield from price_warnings(case)
    if case.tariff.coincident_peaks and (findings.quick or not is_whole_years(case.axis.days)):
        yield (
            "Coincident peaks are scaled to a year like the rest of the bill, though their number is fixed. "
            "Simulate whole years, without --quick, for what they add to the NPV."
        )
    if case.tariff.ratchet and len(study.parts) > 1:
        yield "Single weeks cannot show a demand ratchet, so --quick leaves it out. Decide on the full run."
    for design, error in search.failures.items():
        yield f"The candidate of {design_words(design)} failed and is left out: {error}."
    year = years[best]
    if year["violations"]:
        troubles = _troubles(year, case.currency)
        yield f"With {design_words(best)} the plant has {troubles}. `run` at that size lists them."
    if best != NOTHING and years[NOTHING]["violations"]:
        yield (
            f"With nothing built the plant has {_troubles(years[NOTHING], case.currency)}. "
            "Every gain is counted against that run, so it may be too high or too low. "
            "`run` with pv.capacity_kw=0 lists them."
        )
    yield from solver_warnings(
        SolverLog(**{field.name: round(year[field.name]) for field in fields(SolverLog)}), case
    )


def _yield_words(findings: SizeFindings) -> str:
    scaled = findings.case.pv_yield_kwh_per_kw / years_in(findings.case.axis.days)
    words = f"Its PV yield scales to {number(scaled)} kWh/kW"
    if not (yearly := findings.yearly_yield_kwh_per_kw):
        return f"{words}, and the PV's data hold no whole year to compare that with."
    if not (off := round(scaled / yearly - 1, 2)):
        return f"{words}, as a whole year's does."
    return f"{words}, {abs(off):.0%} {'more' if off > 0 else 'less'} than the whole year's {number(yearly)}."


def _money_warnings(findings: SizeFindings) -> Iterator[str]:
    given, expected = findings.economics, findings.expected_finance
    if expected.npv < 0 < findings.ranked_npv:
        yield (
            f"This size pays in the futures that ranked the candidates, but over all futures it loses "
            f"{rough(-expected.npv)} {findings.case.currency}. Raise sizing.futures to rank them in more."
        )
    if given.tax_rate and not given.depreciation_shares:
        yield "Savings are taxed, but nothing is written off, which understates the NPV. Add economics.depreciation."
    if given.depreciation_shares and not given.tax_rate:
        yield "economics.depreciation has no effect without tax_rate."
    if given.tax_rate and len(given.depreciation_shares) > given.lifetime_years:
        yield "Depreciation lasts longer than the lifetime, and what falls after its end is lost."
    if given.inverter and given.inverter.year > given.lifetime_years:
        yield "economics.inverter has no effect, as its year lies after the lifetime."
    if given.carbon_price_per_t and expected.co2_avoided_t is None:
        yield "economics.carbon_price_per_t has no effect, as no emissions are given. Add grid.co2_kg_per_kwh."
    if expected.min_debt_cover is not None and expected.min_debt_cover < 1:
        yield (
            f"In its worst year the PV earns only {percent(expected.min_debt_cover, 0)} of what the loan costs, "
            "so the plant must pay the rest."
        )


def _troubles(year: Figures, currency: str) -> str:
    words = (
        f"{number(year['violations'], 1)} violations and leaves {number(year['unmet_t'])} t unmet in a year"
    )
    if lost := round(year["lost_margin"]):
        return f"{words}, which loses {number(lost)} {currency} of margin"
    return words


def size_assumptions(findings: SizeFindings) -> Iterator[str]:
    """What the study takes for granted in going from the simulated run to a lifetime's cost."""
    case, study, given = findings.case, findings.search.study, findings.economics
    yield _TERMS[given.terms]
    expected = study.case.uncertainty
    if expected.pv != case.uncertainty.pv:
        yield (
            f"The scenario states no PV forecast error. The study takes a usual one, "
            f"{USUAL_FORECAST_RMSE_PER_KW:.0%} of nameplate a day ahead."
        )
    if expected.breakdowns != case.uncertainty.breakdowns:
        yield "Machines break down by their mtbf_h. With uncertainty.breakdowns: false they do not."
    if at_useful_effort(study.case) is not study.case and case.control.policy == "optimize":
        yield "Runs with breakdowns are planned at the fast effort. State control.effort for another."
    yield from forecast_assumptions(replace(case, pv_kw=study.options.max_pv_kw, uncertainty=expected))
    if case.tariff.ratchet and len(study.parts) == 1:
        yield (
            "The demand ratchet is in its steady state: each month looks back on the simulated peaks of the months "
            "before it, also across the run's start. prior_peak_kw plays no part."
        )
    optional = {"tax": given.tax_rate, "a loan": given.debt, "new inverters": given.inverter}
    optional |= {"a residual value": given.residual_value_share}
    left_out = ", ".join(name for name, value in optional.items() if not value)
    yield "Every year has the simulated year's orders and tariff." + (
        f" Left out: {left_out}." if left_out else ""
    )
    if given.tax_rate:
        yield "The company has other profits, so a tax loss is used in its own year."
    if given.ppa or given.carbon_price_per_t:
        yield "Schedules see a carbon price, and under a PPA its price, each as its mean over the lifetime."
    yield "Each candidate is brought to the deliveries and closing stock of no PV, at the electricity in those tonnes."
    if any(case.margin_per_t.values()):
        yield "A tonne that is lost or won back against no PV also counts at its margin_per_t."
    if case.pv_kw:
        yield (
            "Each size is the site's whole PV, paid in full. "
            f"The scenario's own {number(case.pv_kw)} kW play no part."
        )
    if study.economics.pv_degradation_per_year:
        yield "An aged array acts as a smaller new one, whose cost is interpolated between the simulated candidates."
    for each in study.options.renewables:
        aged = study.options.left_in_mean_year[each.name]
        yield (
            f"Each size of {each.name} is the whole of it, and its capacity_kw plays no part. Any price for its energy "
            "grows like the tariff."
            + f" Ageing leaves it {percent(aged)} of its output in a mean year."
            * (aged < 1)
        )
    if study.options.battery:
        yield (
            "A battery keeps its capacity until it is replaced. Its wear cost steers its use, "
            "and its replacements pay for that wear."
        )
    elif case.battery:
        yield "The battery is taken as already built. economics.battery_cost_per_kwh lets it be sized."
    if len(study.parts) > 1:
        starts = ", ".join(str(part.axis.first_day) for part, _ in study.parts)
        yield (
            f"This quick estimate simulates only the weeks from {starts}, and moves no stock between seasons. "
            "A rough model of the whole run corrects their bills. Decide on the full run."
        )
    if study.range_futures > 1:
        yield (
            f"The range of the NPV is estimated from {study.range_futures} futures, each as if it lasted the whole "
            "lifetime. It is wider for their being few. sizing.futures sets their number."
        )
