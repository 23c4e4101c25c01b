"""A numbered future of a case."""

from dataclasses import replace

from scenarios.arrays import reproducible
from scenarios.model.case import Case
from scenarios.model.equipment import Machine
from sim.future import Future
from sim.policy import KnownCase
from sim.uncertainty.failures import availability, draw_failures, draw_outages
from sim.uncertainty.known import known_case
from sim.uncertainty.orders import draw_orders
from sim.uncertainty.streams import stream


def draw_future(case: Case, number: int) -> Future:
    """Futures count from 1. Each depends on the seed and its number, and not on the control or the PV size."""
    spec, future = case.uncertainty, Future.as_given(case)
    if spec.pv and case.climate:
        from sim.uncertainty.weather import draw_forecaster, draw_output_per_kw  # brings in SciPy

        actual = reproducible(draw_output_per_kw(case, spec.pv, case.climate, number))
        errs = spec.pv.forecast_rmse_per_kw > 0
        forecaster = draw_forecaster(case, spec.pv, case.climate, actual, number) if errs else None
        future = replace(future, pv_output_per_kw=actual, pv_forecaster=forecaster)
    if spec.demand:
        orders = {silo: draw_orders(case, spec.demand, silo, number) for silo in case.demand_t_per_h}
        future = replace(
            future,
            demand_t_per_h={silo: drawn.actual_t_per_h() for silo, drawn in orders.items()},
            demand_forecasters=orders,
            notice_steps=frozenset(rush.known_step for drawn in orders.values() for rush in drawn.rushes),
        )
    if spec.breakdowns:
        future = replace(
            future, outages={name: draw_outages(case, m, number) for name, m in case.machines.items()}
        )
    if grid := spec.grid_outages:
        random = stream(case.seed, number, "grid outages")
        future = replace(future, grid_outages=draw_failures(random, case.axis, grid.mtbf_h, grid.mttr_h))
    return future


def expected_case(case: Case) -> KnownCase:
    """As it is known, and with rates lowered by mean breakdowns."""
    case, spec = known_case(case), case.uncertainty
    if spec.breakdowns:
        case = replace(case, machines={name: _derated(machine) for name, machine in case.machines.items()})
        shares = {name: availability(machine) for name, machine in case.machines.items()}
        sources = (
            replace(s, firm_kw=s.firm_kw * shares.get(s.machine or "", 1.0)) for s in case.other_sources
        )
        case = replace(case, other_sources=tuple(sources))
    return case


def _derated(machine: Machine) -> Machine:
    share = availability(machine)
    return replace(
        machine, points=tuple(replace(p, rate_t_per_h=p.rate_t_per_h * share) for p in machine.points)
    )
