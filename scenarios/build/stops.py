"""A machine's planned stops, as the spans of steps that each may take."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from scenarios.arrays import Floats, Span, episodes, overlap
from scenarios.build.quotas import build_quota, with_quotas
from scenarios.build.series import matches
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError, KeyPath
from scenarios.model.axis import TimeAxis
from scenarios.model.equipment import Stop
from scenarios.model.quota import Quota
from scenarios.schema.plant import StopSpec


def build_stops(
    name: str,
    path: KeyPath,
    specs: Sequence[StopSpec],
    axis: TimeAxis,
    ordered: Floats,
    diagnostics: Diagnostics,
) -> tuple[Stop, ...]:
    """A movable stop's usual dates are those on which the least is `ordered`."""
    specs = with_own_names(specs)
    found: list[tuple[int, StopSpec, list[Span]]] = []
    for number, stop in enumerate(specs):
        with diagnostics.about(*path, "stops", number):
            if stop.every_days or stop.min_block_days:
                continue
            if options := _options(stop, axis):
                found.append((number, stop, options))
            else:
                diagnostics.assumptions.append(f'The stop "{stop.name}" of {name} falls outside this run.')
    found.sort(key=lambda entry: (len(entry[2]) > 1, entry[2][-1][1]))
    taken = np.zeros(axis.steps, dtype=bool)
    stops: list[Stop] = []
    for position, (number, stop, options) in enumerate(found):
        with diagnostics.about(*path, "stops", number):
            later = [entry[2] for entry in found[position + 1 :] if len(entry[2]) > 1]
            fixed = [other.usual for other in stops if not other.movable]
            if len(options) > 1:
                options = [span for span in options if not any(overlap(span, other) for other in fixed)]
                free = [span for span in options if not taken[slice(*span)].any()]
                free = [span for span in free if _all_fit(later, [span, *(s.usual for s in stops)])]
            else:
                free = options
            if not free:
                raise InputError("does not fit between this machine's other stops. Widen its window.")
            usual = min(free, key=lambda span: round(float(ordered[slice(*span)].mean()), 6))
            taken[slice(*usual)] = True
            stops.append(Stop(stop.name, tuple(options), usual))
    quotas: list[Quota] = []
    for number, stop in enumerate(specs):
        with diagnostics.about(*path, "stops", number):
            if stop.min_block_days and (quota := build_quota(name, stop, stops, quotas, axis, diagnostics)):
                quotas.append(quota)
    stops = with_quotas(stops, quotas)
    for number, stop in enumerate(specs):
        with diagnostics.about(*path, "stops", number):
            stops += _recurring(name, stop, axis, diagnostics) if stop.every_days else ()
    return tuple(stops)


def with_own_names(specs: Sequence[StopSpec]) -> list[StopSpec]:
    """A state names the stops that are done. So where movable ones share a name, each gets its terms added."""
    counts = Counter(spec.name for spec in specs if not spec.start)

    def terms(spec: StopSpec) -> str:
        if spec.between:
            return f"{spec.days} d from {spec.between[0]} to {spec.between[1]}"
        return f"{spec.hours:g} h every {spec.every_days} d {' '.join(spec.within.hours)}".strip()

    return [
        spec.model_copy(update={"name": f"{spec.name} ({terms(spec)})"})
        if not spec.start and counts[spec.name] > 1
        else spec
        for spec in specs
    ]


def _recurring(name: str, stop: StopSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Stop]:
    """One stop in each whole stretch. Its usual hours are the first that it may take."""
    assert stop.every_days and stop.hours
    steps, edges = axis.steps_in(stop.hours), axis.day_edges[:: stop.every_days].tolist()
    allowed = matches(stop.within, axis) & matches(stop.within, axis, axis.step_minutes - 1)
    if axis.days % stop.every_days:
        diagnostics.assumptions.append(
            f'The stop "{stop.name}" of {name} is not due in the last {axis.days % stop.every_days} days of the run, '
            f"which are less than its {stop.every_days}."
        )
    on_any_day = matches(stop.within.model_copy(update={"weekdays": (), "months": ()}), axis)
    if max((end - begin for begin, end in episodes(on_any_day)), default=0) < steps:
        raise InputError(f"{stop.hours:g} h do not fit into the hours of within. Widen them.")
    for first, last in pairwise(edges):
        stretches = episodes(allowed[first:last])
        options = [
            (first + n, first + n + steps) for begin, end in stretches for n in range(begin, end - steps + 1)
        ]
        if options:
            yield Stop(stop.name, tuple(options), options[0], recurs=True)
        else:  # as in a week of holidays
            diagnostics.assumptions.append(
                f'The stop "{stop.name}" of {name} finds no allowed hours in the {stop.every_days} days from '
                f"{axis.local(first):%Y-%m-%d}, and is left out there."
            )


def _all_fit(windows: list[list[Span]], taken: list[Span]) -> bool:
    for options in windows:
        span = next((span for span in options if not any(overlap(span, other) for other in taken)), None)
        if span is None:
            return False
        taken = [*taken, span]
    return True


def _options(stop: StopSpec, axis: TimeAxis) -> list[Span]:
    """The spans that a stop may take in the run. It covers every step that it touches."""
    if stop.start is not None:
        begin = axis.position(stop.start)
        if stop.hours is not None:
            end = begin + stop.hours / axis.step_h
        else:
            end = axis.position(stop.end or stop.start + dt.timedelta(stop.days or 0))
        if end <= begin:
            raise InputError("ends before it starts. Check start and end.")
        span = max(math.floor(begin), 0), min(math.ceil(end), axis.steps)
        return [span] if span[0] < span[1] else []
    assert stop.between and stop.days
    first, last = stop.between
    length = dt.timedelta(stop.days)
    days = (first + dt.timedelta(n) for n in range((last - first).days + 2 - stop.days))
    spans = [(round(axis.position(day)), round(axis.position(day + length))) for day in days]
    inside = [span for span in spans if span[0] >= 0 and span[1] <= axis.steps]
    if inside:
        return inside
    # The run cannot hold the whole stop: it bears the least part that the window allows.
    clipped = [(max(begin, 0), min(end, axis.steps)) for begin, end in spans]
    least = min(clipped, key=lambda span: span[1] - span[0])
    return [least] if least[0] < least[1] else []
