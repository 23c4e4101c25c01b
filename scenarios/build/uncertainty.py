"""The uncertainty block with its defaults settled, and checked against the rest of the scenario."""

from scenarios.build.pv import PvOutput
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis
from scenarios.model.climate import Climate, build_climate
from scenarios.model.samples import Samples
from scenarios.schema.scenario import Scenario
from scenarios.schema.uncertainty import Uncertainty

_USUAL_DAY_SHARES = {"sunny": 0.4, "cloudy": 0.4, "overcast": 0.2}
"""Li, Zheng and Liao (2026), Table 1."""


def settle_uncertainty(
    scenario: Scenario, axis: TimeAxis, output: PvOutput, diagnostics: Diagnostics
) -> tuple[Uncertainty, Climate | None]:
    """The block with its defaults filled in, and the climate that PV futures need."""
    spec, pv = scenario.uncertainty, scenario.pv
    can_fail = [m.mtbf_h for m in scenario.plant.machines.values()] + [
        g.mtbf_h for g in scenario.generators.values()
    ]
    if spec.breakdowns and not any(can_fail):
        diagnostics.warnings.append("uncertainty.breakdowns is on, but no machine has mtbf_h, so none fails.")
    for key, present in (("demand", scenario.demand), ("pv", pv)):
        if getattr(spec, key) and not present:
            diagnostics.warnings.append(f"uncertainty.{key} has no effect, as the scenario has no {key}.")
    if spec.pv is None or pv is None:
        return spec, None
    model = spec.pv.model or ("resample" if pv.weather else "day_types")
    shares = spec.pv.day_shares or pv.day_shares or _USUAL_DAY_SHARES
    known = output.known or Samples(axis.start_s, axis.edges_s[1:], output.per_kw)
    climate = build_climate(
        known,
        axis,
        output.per_kw,
        None if model in ("resample", "years") else output.clear_per_kw,
        model == "as_given",
    )
    with diagnostics.about("uncertainty", "pv"):
        if model == "years" and not climate.years():
            raise InputError("the weather holds no whole year. Give one or more, or use model: resample.")
        if model != "day_types" and (spec.pv.cloud_sd or spec.pv.day_shares):
            raise InputError(
                f"cloud_sd and day_shares belong to day types, not to {model}. Set model: day_types."
            )
    if model == "day_types" and output.per_kw.sum() > 0.999 * climate.clear_per_kw.sum():
        diagnostics.warnings.append(
            "PV output is already at its clear-sky limit throughout, and futures keep the mean yield, so it does "
            "not vary. Give pv a mix of day types, or weather."
        )
    return spec.model_copy(
        update={"pv": spec.pv.model_copy(update={"model": model, "day_shares": shares})}
    ), climate
