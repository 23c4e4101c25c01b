"""The figures of one run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from scenarios.arrays import Floats
from scenarios.model.assets import PV, WASTE_HEAT
from scenarios.model.case import Case
from sim.accounting.bill import Bill, Settlement, bill, demand_kw, settle
from sim.accounting.off_site import OffSiteEnergy, off_site_energy
from sim.accounting.stock_worth import worth_per_kwh, worth_per_t
from sim.trace import Trace, tripped_kw
from sim.violations import Violation, find_violations


@dataclass(frozen=True)
class Tonnes:
    """What was ordered, and what was delivered of it."""

    demand: float
    delivered: float
    unmet: float
    product: float
    """The base of figures per tonne: deliveries or, for a plant without orders, the output of its last stage."""


@dataclass(frozen=True)
class Energy:
    """Sums over the run, and its peaks."""

    load_kwh: float
    import_kwh: float
    export_kwh: float
    whr_kwh: float
    whr_vented_kwh: float
    pv_available_kwh: float
    pv_on_site_kwh: float
    pv_curtailed_kwh: float
    peak_import_kw: float
    battery_charge_kwh: float
    battery_discharge_kwh: float
    peak_demand_kw: float
    """The highest import over the meter's demand window. `peak_import_kw` is that over a step."""
    other_sources_kwh: Mapping[str, float] = field(default_factory=dict)
    """By generator or renewable, what was used or exported."""
    dumped_kwh: float = 0.0
    """What generators gave at their least load and nothing could take."""
    unserved_kwh: float = 0.0
    """What tripped machines would have drawn, and other load that found no supply."""


@dataclass(frozen=True)
class Indicators:
    """None where the base of a ratio is zero, or its input is not given."""

    cost_per_t: float | None
    kwh_per_t: float | None
    pv_penetration: float | None
    """PV used on site, over load."""
    pv_self_consumption: float | None
    """PV used on site, over PV available."""
    pv_curtailment: float | None
    """PV neither used nor exported, over PV available."""
    co2_t: float | None
    """Of imported electricity, and of generators that state theirs."""


@dataclass(frozen=True)
class Stock:
    """What brings two runs to equal deliveries and equal closing stock."""

    change_t: Mapping[str, float]
    """By silo: closing stock, with what is in transit, less opening stock."""
    worth_gained: float
    """The electricity in that change and in the stores', at the mean tariff."""
    worth_unmet: float
    """The electricity in the orders that were lost, at the mean tariff. It is not their sales value."""
    lost_margin: float = 0.0
    """The profit on those orders, where the scenario gives it."""
    unmet_t: Mapping[str, float] = field(default_factory=dict)
    """By silo."""
    charged_kwh: float = 0.0
    """What the stores could give at the end, beyond what they could at the start."""
    worth_per_t: Mapping[str, float] = field(default_factory=dict)
    worth_per_kwh: float = 0.0
    """At which those amounts are valued."""


@dataclass(frozen=True)
class Outcome:
    """All figures of one run."""

    cost: Bill
    stock: Stock
    tonnes: Tonnes
    energy: Energy
    indicators: Indicators
    violations: tuple[Violation, ...]
    demand_response: tuple[Settlement, ...]
    off_site: OffSiteEnergy | None = None

    @property
    def comparable_cost(self) -> float:
        """The cost had all orders been served and the stock been left as it began. Runs are compared on it."""
        return self.cost.total - self.stock.worth_gained + self.stock.worth_unmet + self.stock.lost_margin


def assess(case: Case, trace: Trace) -> Outcome:
    """Work out the figures from the trace, and judge it."""
    cost, tonnes, energy = bill(case, trace), _tonnes(case, trace), _energy(case, trace)
    indicators = Indicators(
        cost_per_t=ratio(cost.total, tonnes.product),
        kwh_per_t=ratio(energy.load_kwh, tonnes.product),
        pv_penetration=ratio(energy.pv_on_site_kwh, energy.load_kwh),
        pv_self_consumption=ratio(energy.pv_on_site_kwh, energy.pv_available_kwh),
        pv_curtailment=ratio(energy.pv_curtailed_kwh, energy.pv_available_kwh),
        co2_t=_co2_t(case, trace),
    )
    return Outcome(
        cost,
        _stock(case, trace),
        tonnes,
        energy,
        indicators,
        find_violations(case, trace),
        settle(case, trace),
        off_site_energy(case, trace),
    )


def ratio(part: float, whole: float) -> float | None:
    """None where the base is zero."""
    return part / whole if whole > 0 else None


def _tonnes(case: Case, trace: Trace) -> Tonnes:
    demand = sum(float(silo.ordered_t.sum()) for silo in trace.silos.values())
    delivered = sum(float(silo.delivered_t.sum()) for silo in trace.silos.values())
    last_stage = [
        unit for _, unit in sorted(case.units.items()) if unit.output and not case.users(unit.output)
    ]
    made = sum(float(trace.of(unit).output_t.sum()) for unit in last_stage)
    return Tonnes(demand, delivered, demand - delivered, delivered if demand else made)


def _energy(case: Case, trace: Trace) -> Energy:
    def kwh(power_kw: Floats) -> float:
        return float(power_kw.sum()) * case.axis.step_h

    others = [each for each in trace.sources.values() if each.source.kind not in (PV, WASTE_HEAT)]
    return Energy(
        load_kwh=kwh(trace.load_kw),
        import_kwh=kwh(trace.import_kw),
        export_kwh=kwh(trace.export_kw),
        whr_kwh=kwh(trace.whr_kw),
        whr_vented_kwh=kwh(trace.whr_vented_kw),
        pv_available_kwh=kwh(trace.pv_available_kw),
        pv_on_site_kwh=kwh(trace.pv_on_site_kw),
        pv_curtailed_kwh=kwh(trace.pv_curtailed_kw),
        peak_import_kw=float(trace.import_kw.max()),
        battery_charge_kwh=kwh((-trace.stores_kw).clip(min=0)),
        battery_discharge_kwh=kwh(trace.stores_kw.clip(min=0)),
        peak_demand_kw=float(demand_kw(case, trace).max()),
        other_sources_kwh={each.source.name: kwh(each.used_kw) for each in others},
        dumped_kwh=sum(kwh(each.dumped_kw) for each in others),
        unserved_kwh=kwh(trace.unserved_kw + sum(tripped_kw(case, trace).values())),
    )


def _co2_t(case: Case, trace: Trace) -> float | None:
    emitters = [(case.tariff.co2_kg_per_kwh, trace.import_kw)]
    emitters += [
        (each.source.co2_kg_per_kwh, each.used_kw + each.dumped_kw) for each in trace.sources.values()
    ]
    tonnes = [float(kw.sum()) * case.axis.step_h * kg / 1000 for kg, kw in emitters if kg is not None]
    return sum(tonnes) if tonnes else None


def _stock(case: Case, trace: Trace) -> Stock:
    worth = worth_per_t(case)
    change_t = {name: trace.closing.stock_t(name) - trace.opening.stock_t(name) for name in case.silos}
    unmet_t = {name: float((silo.ordered_t - silo.delivered_t).sum()) for name, silo in trace.silos.items()}
    charged_kwh = sum(
        (trace.closing.stored_kwh[store.name] - trace.opening.stored_kwh[store.name]) * store.efficiency
        for store in case.stores
    )
    return Stock(
        change_t,
        worth_gained=sum(worth[name] * change_t[name] for name in worth) + charged_kwh * worth_per_kwh(case),
        worth_unmet=sum(worth[name] * unmet_t[name] for name in worth),
        lost_margin=sum(margin * unmet_t[name] for name, margin in case.margin_per_t.items()),
        unmet_t=unmet_t,
        charged_kwh=charged_kwh,
        worth_per_t=worth,
        worth_per_kwh=worth_per_kwh(case),
    )
