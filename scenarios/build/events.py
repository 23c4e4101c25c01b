"""Demand-response events on the axis."""

import math

from scenarios.arrays import overlap
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.events import Event


def build_events(axis: TimeAxis, diagnostics: Diagnostics) -> tuple[Event, ...]:
    """Those that touch the run, earliest first."""
    events: list[Event] = []
    for number, spec in enumerate(diagnostics.scenario.demand_response):
        with diagnostics.about("demand_response", number):
            start = axis.position(spec.start)
            end = start + spec.hours / axis.step_h
            if not (float(start).is_integer() and float(end).is_integer()):
                raise InputError("begins or ends inside a step. Move it, or shorten time.step_minutes.")
            begin, end = max(int(start), 0), min(int(end), axis.steps)
            if begin >= end:
                diagnostics.assumptions.append(
                    f'The event "{spec.name}" at {spec.start} falls outside this run.'
                )
                continue
            if any(overlap((begin, end), (other.begin, other.end)) for other in events):
                raise InputError(
                    "overlaps an earlier event, and one meter cannot settle both. Move or join them."
                )
            notice = (
                0 if spec.notice_h is None else max(math.ceil(start - spec.notice_h / axis.step_h - 1e-9), 0)
            )
            max_kw = spec.baseline_kw if spec.max_kw is None else min(spec.max_kw, spec.baseline_kw)
            terms = (spec.baseline_kw, spec.committed_kw, max_kw, spec.payment_per_kwh, spec.penalty_per_kwh)
            events.append(Event(spec.name, notice, begin, end, *terms))
    return tuple(sorted(events, key=lambda event: event.begin))
