"""How far the NPV to expect may be from that of another future, or from that of the whole run."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats

from optimizer.sizing import finance as f
from optimizer.sizing.search import Search
from optimizer.sizing.years import NOTHING, Design
from scenarios.arrays import Floats

_UPPER = 0.9
"""Both intervals run from the 10th percentile to the 90th."""


def npv_range(npvs: Sequence[float]) -> tuple[float, float] | None:
    """Student's prediction interval, in which one more future lies eight times in ten. None with one future.

    The futures' own percentiles would be too narrow: a new one lies between the extremes of three only half the time.
    """
    if (count := len(npvs)) < 2:
        return None
    half = float(stats.t.ppf(_UPPER, count - 1) * np.std(npvs, ddof=1)) * math.sqrt(1 + 1 / count)
    return float(np.mean(npvs)) - half, float(np.mean(npvs)) + half


def sampling_error(search: Search, best: Design) -> float | None:
    """How far sample weeks may put the NPV from the whole run's, eight times in ten. None without them.

    The screen's correction leaves in each week's saving an error. Their spread is taken as that among all weeks.
    """
    study = search.study
    if not (weeks := study.screens.sampled):
        return None

    def costs(design: Design) -> Floats:
        simulated = [
            [run.row["bill"] + run.row["stock_and_unmet"] for run in runs] for runs in search.runs[design]
        ]
        return np.asarray(
            np.mean(simulated, axis=0) - [week.at("cost", np.array(design.pv_kw)) for week, _ in weeks]
        )

    spread = np.std(costs(NOTHING) - costs(best), ddof=1) * math.hypot(*(weight for _, weight in weeks))
    return float(stats.t.ppf(_UPPER, len(weeks) - 1) * spread) * f.worth_of_saving(study.economics)
