"""The renewables that stand elsewhere, as one component of the tariff."""

from collections.abc import Iterator

import numpy as np

from scenarios.arrays import Floats, Ints, reproducible
from scenarios.build.pv import pv_output
from scenarios.build.series import is_spot, matches, on_axis
from scenarios.diagnostics import Diagnostics
from scenarios.errors import InputError, suggest
from scenarios.model.axis import TimeAxis
from scenarios.model.charges.base import Charge
from scenarios.model.charges.off_site import Bank, Farm, OffSite
from scenarios.readers.units import Quantity
from scenarios.schema.power import GridSpec
from scenarios.schema.supply import BankSpec, RenewableSpec

_OTHER_HOURS = "other"


def off_site(grid: GridSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Iterator[Charge]:
    """One meter has one settlement, so all farms are in one charge."""
    specs = {name: spec for name, spec in sorted(diagnostics.scenario.renewables.items()) if spec.off_site}
    if not specs:
        return
    banks = {name: spec.off_site.bank for name, spec in specs.items() if spec.off_site and spec.off_site.bank}
    slot: Ints = np.zeros(axis.steps, dtype=np.int64)
    bank, first = None, next(iter(banks), "")
    for name, own in banks.items():
        with diagnostics.about("renewables", name, "off_site", "bank"):
            if own != banks[first]:
                raise InputError(
                    f"differs from that of {first}, but one meter has one bank. Give both the same."
                )
            if name == first:
                bank, slot = _bank(own, axis)
    with diagnostics.about("renewables", next(iter(specs)), "off_site"):
        if grid.tiered_prices:
            raise InputError(
                "cannot be credited against prices in tiers, as tariffs differ on which tier it comes off. "
                "Give the grid a price_per_kwh in their place."
            )
    prices = {
        key: series for key in ("price_per_kwh", "supply_price_per_kwh") if (series := getattr(grid, key))
    }
    quiet = Diagnostics(diagnostics.scenario)  # these series are read, and reported, as charges of their own
    price = sum(
        (on_axis(each, Quantity.PRICE, axis, quiet, "grid", key) for key, each in prices.items()),
        np.zeros(axis.steps),
    )
    farms = tuple(_farm(name, spec, axis, diagnostics) for name, spec in specs.items())
    yield OffSite(farms, price, any(map(is_spot, prices.values())), bank, slot)


def _farm(name: str, spec: RenewableSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Farm:
    assert spec.off_site
    terms = spec.off_site
    price = on_axis(
        spec.price_per_kwh, Quantity.PRICE, axis, diagnostics, "renewables", name, "price_per_kwh"
    )
    output = _output_per_kw(name, spec, axis, diagnostics)
    return Farm(name, spec.capacity_kw, output, price, terms.losses, terms.wheeling_per_kwh, bool(terms.bank))


def _output_per_kw(name: str, spec: RenewableSpec, axis: TimeAxis, diagnostics: Diagnostics) -> Floats:
    scenario, path = diagnostics.scenario, ("renewables", name, "output_per_kw")
    if spec.output_per_kw:
        return on_axis(spec.output_per_kw, Quantity.PV_PER_KW, axis, diagnostics, *path)
    if scenario.pv is None:
        diagnostics.problems.append(
            f"{scenario.locate(*path)}: is missing, and there is no pv block. Add one."
        )
    diagnostics.assumptions.append(
        f"{name} has the output per kW of the pv block as it is given, in every future."
    )
    return reproducible(pv_output(scenario, axis, Diagnostics(scenario)).per_kw)


def _bank(spec: BankSpec, axis: TimeAxis) -> tuple[Bank, Ints]:
    """With the slot of each step. A step belongs to the slot in which it begins."""
    names = (*(slot.name or f"slot_{n}" for n, slot in enumerate(spec.slots, start=1)), _OTHER_HOURS)
    if len(set(names)) < len(names):
        raise InputError(
            f'two slots have one name. Give each its own, and leave "{_OTHER_HOURS}" to all other hours.'
        )
    slot = np.full(axis.steps, len(spec.slots))
    for place, when in enumerate(spec.slots):
        inside = matches(when, axis)
        if (twice := inside & (slot < place)).any():
            step = int(twice.argmax())
            raise InputError(
                f"the slots {names[slot[step]]} and {names[place]} overlap on {axis.local(step):%a %Y-%m-%d %H:%M}. "
                "Give each hour to one slot."
            )
        if (inside != matches(when, axis, axis.step_minutes - 1)).any():
            raise InputError(
                f"the slot {names[place]} begins or ends inside a step. Shorten time.step_minutes."
            )
        slot[inside] = place
    for name in (each for key, others in spec.draws_on.items() for each in (key, *others)):
        if name not in names:
            raise InputError(f'draws_on names "{name}", which is no slot. {suggest(name, names)}')
    draws_on = tuple(
        tuple(map(names.index, dict.fromkeys((name, *spec.draws_on.get(name, ()))))) for name in names
    )
    return Bank(spec.keeps, names, draws_on, spec.max_share_of_use, spec.lapsed_price_per_kwh), slot
