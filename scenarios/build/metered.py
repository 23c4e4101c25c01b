"""A meter file put on a run: the period that both cover, its series by interval, and the grid's own meter."""

import datetime as dt
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenarios.arrays import DAY_S, Bools, Floats, Ints, episodes
from scenarios.build.case import build_case
from scenarios.build.coincident_peaks import with_alerts_in
from scenarios.build.file_series import filled, joined
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.limits import MAX_DAYS
from scenarios.model.assets import PV
from scenarios.model.axis import build_axis
from scenarios.model.case import Case
from scenarios.model.charges.meter import Meter
from scenarios.model.samples import Samples
from scenarios.readers.meter_file import EXPORT, IMPORT, MeterFile, read_meter_file
from scenarios.readers.series_file import Reading
from scenarios.schema.scenario import Scenario
from scenarios.schema.series import FileForm

_INTERVALS_MINUTES = (5, 10, 15, 20, 30, 60)
"""The fit works on the shortest of these that holds a row. Finer rows show it nothing more, and take longer."""
_NO_IMPORT_SHARE = 0.003
"""Of the highest import. A meter shows a little even while the site's own sources carry it."""
_SHORT_GAP_S = 3600
"""Up to here, the value before a gap is a better guess than that of the day before."""


@dataclass(frozen=True, eq=False)
class Metered:
    """What the plant recorded over a case's run. Arrays have one entry for each interval, unless they say otherwise."""

    path: Path
    scenario: Scenario
    case: Case
    """For the period that the meter covers, with the warnings of the reading."""
    edges_s: Ints
    site_kw: Mapping[str, Floats]
    """Import, export, and the sources that have a column."""
    machine_kw: Mapping[str, Floats]
    machine_share: Mapping[str, Floats]
    is_read: Bools
    """False where the import has been filled in."""
    grid: Meter
    """By step, for the bill."""

    @property
    def interval_h(self) -> float:
        return float(self.edges_s[1] - self.edges_s[0]) / 3600

    @property
    def may_curtail(self) -> Bools:
        """Where nothing is imported and no more can be exported, the site's own sources may have been held back."""
        import_kw, room = self.site_kw[IMPORT], 1 - _NO_IMPORT_SHARE
        is_full = self.site_kw[EXPORT] >= room * self.case.tariff.export_limit_kw
        return np.asarray((import_kw <= _NO_IMPORT_SHARE * import_kw.max()) & is_full)

    def by_interval(self, by_step: Floats) -> Floats:
        """A series of the case, on the meter's intervals."""
        steps_s = self.case.axis.edges_s
        return Samples(steps_s[:-1], steps_s[1:], by_step).means(self.edges_s)

    def by_step(self, by_interval: Floats, parts: int = 1) -> Floats:
        """The mean over each of the case's steps, or over each of so many parts of it."""
        axis = self.case.axis
        edges_s = axis.start_s[0] + np.arange(axis.steps * parts + 1) * (axis.step_s // parts)
        return Samples(self.edges_s[:-1], self.edges_s[1:], by_interval).means(edges_s)


def read_metered(path: Path, scenario: Scenario, case: Case, form: FileForm) -> Metered:
    """The run is moved to the meter's own days, if the meter does not cover the scenario's."""
    file = read_meter_file(path, case, form)
    first, days, remark = _period(file, case)
    if (first, days) != (case.axis.first_day, case.axis.days):
        time = scenario.time.model_copy(update={"start": first, "days": days})
        terms = with_alerts_in(scenario.grid, build_axis(first, days, time.step_minutes, time.timezone))
        case = build_case(scenario := scenario.model_copy(update={"time": time, "grid": terms}))
        file = read_meter_file(path, case, form)
    _check_sources(file, case)
    file = _without_dropouts(file, case)
    axis, diagnostics = case.axis, Diagnostics(scenario, warnings=[*remark, *file.warnings])
    net = joined([path], [file.site[IMPORT]], "The import", axis, diagnostics)
    row_minutes = float(np.median(net.end_s - net.start_s)) / 60
    if row_minutes > _INTERVALS_MINUTES[-1]:
        raise InputError(
            f"{path}: has a row for every {row_minutes:g} minutes. Export it at 60 minutes or less."
        )
    minutes = next(each for each in _INTERVALS_MINUTES if each >= row_minutes)
    edges_s = np.arange(axis.start_s[0], axis.edges_s[-1] + 1, 60 * minutes)

    def on_intervals(readings: Mapping[str, Reading]) -> dict[str, Floats]:
        return {name: _whole(file, name, each, edges_s, case, diagnostics) for name, each in readings.items()}

    site_kw = on_intervals(file.site)
    # Exports may have either sign in their own column, and a net meter shows them as negative imports as well.
    site_kw[EXPORT] = np.maximum(np.abs(site_kw.get(EXPORT, 0.0)), -site_kw[IMPORT])
    site_kw[IMPORT] = site_kw[IMPORT].clip(min=0)
    window_minutes = min(case.tariff.demand_window_minutes, axis.step_minutes)
    windows_s = np.arange(axis.start_s[0], axis.edges_s[-1] + 1, 60 * window_minutes)
    windows_kw, coarse_kw = (
        each.means(windows_s) for each in (net, Samples(edges_s[:-1], edges_s[1:], site_kw[IMPORT]))
    )
    windows_kw = np.where(np.isnan(windows_kw), coarse_kw, windows_kw.clip(min=0))
    diagnostics.warnings += _window_warnings(case, scenario, row_minutes)
    machine_kw, machine_share = on_intervals(file.machine_kw), on_intervals(file.machine_share)
    if others := [*(file.site.keys() - {IMPORT}), *machine_kw, *machine_share]:
        diagnostics.assumptions.append(f"{path.name} also gives: {', '.join(sorted(others))}.")
    case = replace(
        case,
        files=(*case.files, *diagnostics.files),
        warnings=tuple(dict.fromkeys((*case.warnings, *diagnostics.warnings))),
        assumptions=(*diagnostics.assumptions, *case.assumptions),
    )
    import_kw, export_kw = (
        Samples(edges_s[:-1], edges_s[1:], site_kw[key]).means(axis.edges_s) for key in (IMPORT, EXPORT)
    )
    window = np.arange(axis.steps) // case.steps_per_demand_window
    highest_kw = windows_kw.reshape(axis.steps, -1).max(axis=1)
    grid = Meter(
        axis,
        import_kw,
        export_kw,
        np.bincount(window, highest_kw)[window] / case.steps_per_demand_window,
        windows_kw.reshape(axis.steps, -1),
    )
    is_read = ~np.isnan(net.means(edges_s))
    return Metered(path, scenario, case, edges_s, site_kw, machine_kw, machine_share, is_read, grid)


def _check_sources(file: MeterFile, case: Case) -> None:
    """Power that the new schedule could not use would count against it."""
    known = {IMPORT, EXPORT, *(source.kind for source in case.other_sources)}
    known |= {*[PV] * bool(case.pv_kw), *(store.name for store in case.stores)}
    for kind, reading in file.site.items():
        if kind not in known and np.nan_to_num(reading.samples.values).any():
            raise InputError(
                f'{file.path}: has the column "{reading.column}", but the scenario has no such source. '
                "Add it to the scenario with its size, or remove the column."
            )


def _without_dropouts(file: MeterFile, case: Case) -> MeterFile:
    """A plant with a base load and no power of its own never imports nothing, so a 0 there is a gap."""
    reading = file.site[IMPORT]
    is_zero = reading.samples.values == 0
    if (
        case.pv_kw
        or case.other_sources
        or case.stores
        or not case.base_load_kw.all()
        or is_zero.mean() in (0, 1)
    ):
        return file
    samples = replace(reading.samples, values=np.where(is_zero, np.nan, reading.samples.values))
    warning = f"{file.path.name}: {is_zero.sum():,} rows show no import at all, and are taken as gaps."
    return replace(
        file,
        site={**file.site, IMPORT: replace(reading, samples=samples)},
        warnings=(*file.warnings, warning),
    )


def _period(file: MeterFile, case: Case) -> tuple[dt.date, int, list[str]]:
    """The first day and the number of days, and a warning unless they are the scenario's and the meter's alike."""
    samples, axis = file.site[IMPORT].samples, case.axis
    known = ~np.isnan(samples.values)
    begin, end = (
        dt.datetime.fromisoformat(axis.iso_at(at_s))
        for at_s in (samples.start_s[known][0] - _SHORT_GAP_S - 1, samples.end_s[known][-1] + _SHORT_GAP_S)
    )
    first, after = begin.date() + dt.timedelta(1), end.date()
    if after <= first:
        raise InputError(f"{file.path}: covers no whole day. Export at least one, from midnight to midnight.")
    covers = f"{file.path.name} covers the days from {first} to {after - dt.timedelta(1)}"
    shared = max(first, axis.first_day), min(after, axis.first_day + dt.timedelta(axis.days))
    if (days := (shared[1] - shared[0]).days) <= 0:
        return (
            first,
            min((after - first).days, MAX_DAYS),
            [f"{covers}, so the scenario's run is moved there."],
        )
    if days == axis.days == (after - first).days:
        return first, days, []
    return (
        shared[0],
        days,
        [f"{covers}. Only the {days} that the scenario's time.start and time.days share are used."],
    )


def _whole(
    file: MeterFile, name: str, reading: Reading, edges_s: Ints, case: Case, diagnostics: Diagnostics
) -> Floats:
    """Real meters have gaps, so they are filled without being asked to, and reported."""
    diagnostics.warnings += reading.warnings
    values, interval_s = reading.samples.means(edges_s), int(edges_s[1] - edges_s[0])
    if not (missing := np.isnan(values)).any():
        return values
    if missing.all():
        raise InputError(f'{file.path}: "{reading.column}" has no value in the run. Remove that column.')
    gaps, day = episodes(missing), DAY_S // interval_s
    how = file.form.fill or "from the value before, or over an hour from the day before"
    diagnostics.warnings.append(
        f"{file.path.name}: {name} lacks {missing.sum() * interval_s / 3600:,g} h in all, first "
        f"at {case.axis.iso_at(edges_s[gaps[0][0]])}. The gaps are filled ({how})."
    )
    if not file.form.fill:
        before = filled(values, "previous", day)
        for span in itertools.starmap(slice, gaps):
            if (span.stop - span.start) * interval_s <= _SHORT_GAP_S:
                values[span] = before[span]
    return filled(values, file.form.fill or "previous_day", day)


def _window_warnings(case: Case, scenario: Scenario, row_minutes: float) -> list[str]:
    window_minutes = case.tariff.demand_window_minutes
    if not case.tariff.demand_periods:
        return []
    if row_minutes > window_minutes:
        return [
            f"The meter file has {row_minutes:g}-minute rows, and demand is billed over {window_minutes} minutes, "
            "so the real peaks are higher than those billed here."
        ]
    if row_minutes < window_minutes and not (scenario.grid.demand_window_minutes or scenario.grid.urdb):
        return [
            f"The meter file has {row_minutes:g}-minute rows, but its peaks are billed on means over {window_minutes} "
            "minutes. Set grid.demand_window_minutes to the interval that your tariff names."
        ]
    return []
