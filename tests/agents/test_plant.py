"""What the agents do with fixed commands."""

from dataclasses import replace

import numpy as np
import pytest

from agents.machine import Status
from optimizer.baselines.fixed_schedule import FixedSchedule
from optimizer.hourly.policy import RollingPolicy
from scenarios.model.schedule import Schedule
from scenarios.model.state import MachineState
from sim.accounting.outcome import assess
from sim.engine import simulate
from sim.future import Future
from tests.plants import broken_rules, case, case_of, drawn, hourly, replay
from tests.random_plants import random_plant, random_real_plant

GRINDS = {"inputs": {"clinker": 1}}


@pytest.mark.parametrize(("delay_h", "levels"), [(0, [10, 10, 10, 10]), (2, [0, 0, 10, 10])])
def test_output_arrives_once_after_its_delay(delay_h, levels):
    trace, _ = replay(case(mill={"delay_h": delay_h}), mill="#.")
    assert trace.silos["cement"].level_t[:4].tolist() == levels
    assert trace.silos["cement"].level_t[-1] == 10


@pytest.mark.parametrize(("delay_h", "first_hour_t"), [(0, 10), (1, 0)])
def test_flows_of_one_step_are_netted(delay_h, first_hour_t):
    trace, _ = replay(case(mill=GRINDS, kiln={"delay_h": delay_h}), mill="#")
    assert trace.machines["mill"].output_t[:2].tolist() == [first_hour_t, 10]


def test_a_machine_starves_by_itself_and_still_draws_power():
    trace, outcome = replay(
        case(mill=GRINDS, kiln={"rate_t_per_h": 4}, clinker={"initial_t": 8, "final_t": 0}), mill="###."
    )
    assert trace.machines["mill"].output_t[:3] == pytest.approx([10, 6, 4])
    assert trace.load_kw[:4].tolist() == [150, 150, 150, 50]
    assert broken_rules(outcome) == [("silo_low", "clinker", 1), ("starved", "mill", 1)]


def test_scarce_material_is_shared_equally():
    plant = case(mill=GRINDS, kiln={}, demand={"clinker": {"t_per_h": 30}})
    trace, _ = replay(plant, mill="#")
    assert (trace.machines["mill"].output_t[0], trace.silos["clinker"].delivered_t[0]) == (2.5, 7.5)


@pytest.mark.parametrize(
    ("delay_h", "made_t", "full_step"), [(0, [10, 10, 5, 0, 0, 0], 2), (1, [10, 10, 10, 10, 5, 0], 3)]
)
def test_a_full_silo_blocks_its_machine_and_loses_nothing(delay_h, made_t, full_step):
    trace, outcome = replay(case(mill={"delay_h": delay_h}, cement={"capacity_t": 25}), mill="#")
    assert trace.machines["mill"].output_t[:6].tolist() == made_t
    assert trace.silos["cement"].level_t[-1] + trace.silos["cement"].in_transit_t == sum(made_t)
    assert broken_rules(outcome) == [("silo_full", "cement", full_step)]


def test_three_tenths_can_be_drawn_in_three_parts():
    demand = {"cement": {"t_per_h": hourly(0, h0=0.1, h1=0.1, h2=0.1)}}
    _, outcome = replay(case(cement={"initial_t": 0.3, "final_t": 0}, demand=demand))
    assert (outcome.violations, outcome.tonnes.unmet) == ((), 0)


@pytest.mark.parametrize(("heat_up_h", "made_t"), [(0, 240), (3, 210)])
def test_a_kiln_heats_up_with_power_and_without_output(heat_up_h, made_t):
    trace, _ = replay(case(kiln={"heat_up_h": heat_up_h, "initially": {"running": False}}))
    assert (trace.machines["kiln"].output_t.sum(), trace.load_kw.sum()) == (made_t, 24 * 50)


@pytest.mark.parametrize(("warmup_h", "power_kw"), [(0, [0, 30, 30, 30, 15]), (2, [0, 0, 0, 30, 15])])
def test_waste_heat_warms_up_and_follows_throughput(warmup_h, power_kw):
    whr = {"whr": {"kiln": "kiln", "net_kwh_per_t": 3, "warmup_h": warmup_h}}
    plant = case(
        kiln={"heat_up_h": 1, "initially": {"running": False}}, clinker={"capacity_t": 35}, plant=whr
    )
    assert replay(plant)[0].whr_kw[:5].tolist() == power_kw


def test_a_machine_keeps_its_interlock_and_its_stops():
    stop = [{"start": "2026-06-01 02:00", "hours": 2}]
    free, _ = replay(case(kiln={"stops": stop}), mill="#")
    held, _ = replay(case(kiln={"stops": stop}, mill={"needs_running": "kiln"}), mill="#")
    assert drawn(free.machines["mill"].on[:5]) == "#####"
    assert drawn(held.machines["mill"].on[:5]) == drawn(held.machines["kiln"].on[:5]) == "##..#"


def test_a_trip_stops_the_kiln_its_dependants_and_its_generator_and_costs_a_heat_up():
    whr = {"whr": {"kiln": "kiln", "net_kwh_per_t": 3, "warmup_h": 1}}
    plant = case(
        kiln={"heat_up_h": 2, "start_cost": 7}, mill={"needs_running": "kiln", "min_on_h": 9}, plant=whr
    )
    trace, outcome = replay(plant, replace(Future.as_given(plant), outages={"kiln": [(1, 3)]}), mill="#")
    names = [Status(status).name for status in trace.machines["kiln"].status[:6]]
    assert names == ["RUNNING", "BROKEN", "BROKEN", "HEATING", "HEATING", "RUNNING"]
    assert drawn(trace.machines["mill"].on[:4]) == "#..#"
    assert trace.whr_kw[:7].tolist() == [30, 0, 0, 0, 0, 0, 30]
    assert (outcome.cost.starts, outcome.violations) == (7, ())


def test_a_run_starts_from_the_state_that_it_is_given():
    plant = case(mill={"min_on_h": 4}, cement={"final_t": 30})
    opening = replace(
        plant.opening,
        level_t={"cement": 5},
        arriving_t={"cement": [(2, 15)]},
        machines={"mill": MachineState(on=True, age_steps=3)},
    )
    trace = simulate(plant, RollingPolicy(plant), opening=opening)
    assert trace.silos["cement"].level_t[:4].tolist() == [15, 15, 30, 30]
    assert (trace.closing.level_t, assess(plant, trace).violations) == ({"cement": 30}, ())


def random_replay(seed, reverse=False):
    scenario = random_plant(seed, days=2)
    scenario["plant"]["silos"]["clinker"]["capacity_t"] = 110
    rng = np.random.default_rng(seed)
    steps = case_of(scenario).axis.steps
    schedule = {name: np.repeat(rng.random(steps) < 0.6, 3)[:steps] for name in scenario["plant"]["machines"]}
    for block in ("machines", "silos") * reverse:
        scenario["plant"][block] = dict(reversed(scenario["plant"][block].items()))
    plant = case_of(scenario)
    return plant, simulate(
        plant,
        FixedSchedule(plant, Schedule(schedule)),
        replace(Future.as_given(plant), outages={"mill": [(5, 9)]}),
    )


@pytest.mark.parametrize("seed", range(40))
def test_mass_and_energy_balance_in_every_step_under_any_commands(seed):
    plant, trace = random_replay(seed)
    for name, silo in plant.silos.items():
        record = trace.silos[name]
        made = np.cumsum(sum(trace.machines[m.name].output_t for m in plant.makers(name)))
        gone = np.cumsum(
            record.delivered_t + sum(r * trace.machines[m.name].output_t for m, r in plant.users(name))
        )
        on_lines = plant.opening.level_t[name] + made - gone - record.level_t
        under_way = sum(
            np.convolve(trace.machines[m.name].output_t, [1] * m.delay_steps + [0])[: plant.axis.steps]
            for m in plant.makers(name)
        )
        has_room = record.level_t < silo.capacity_t - 1e-6
        assert on_lines[has_room] == pytest.approx(under_way[has_room], abs=1e-5)
        assert (on_lines >= under_way - 1e-5).all()
        assert on_lines[-1] == pytest.approx(record.in_transit_t, abs=1e-5)
        assert -1e-5 <= record.level_t.min() <= record.level_t.max() <= silo.capacity_t + 1e-5
    load_kw = plant.base_load_kw + sum(
        m.power_kw * trace.machines[name].on for name, m in plant.units.items()
    )
    assert trace.import_kw + trace.pv_used_kw + trace.whr_kw - trace.export_kw == pytest.approx(load_kw)
    assert not (trace.import_kw * trace.export_kw).any()
    assert not (trace.whr_vented_kw * (trace.pv_used_kw + trace.import_kw)).any()
    assert (trace.pv_used_kw <= trace.pv_available_kw + 1e-9).all()


@pytest.mark.parametrize("seed", range(15))
def test_the_order_in_the_file_has_no_effect(seed):
    (_, forward), (_, backward) = random_replay(seed), random_replay(seed, reverse=True)
    assert list(forward.machines) == list(backward.machines)[::-1]
    assert all((forward.silos[name].level_t == backward.silos[name].level_t).all() for name in forward.silos)
    assert (forward.import_kw == backward.import_kw).all()


@pytest.mark.parametrize("seed", range(30))
def test_energy_balances_with_any_supply_under_any_commands(seed):
    plant, rng = case_of(random_real_plant(seed)), np.random.default_rng(seed)
    commands = {name: rng.integers(len(m.points) + 1, size=24) for name, m in plant.machines.items()}
    trace = simulate(plant, FixedSchedule(plant, Schedule(commands)))
    load_kw = plant.base_load_kw + sum(
        np.where(
            trace.machines[name].on, np.array([p.power_kw for p in m.points])[commands[name] - 1], m.idle_kw
        )
        for name, m in plant.machines.items()
    )
    own_kw = sum(source.used_kw for source in trace.sources.values()) + (trace.stores_kw)
    assert trace.import_kw + own_kw + trace.unserved_kw - trace.export_kw == pytest.approx(load_kw)
    assert all((source.used_kw <= source.available_kw + 1e-9).all() for source in trace.sources.values())
    assert not plant.tariff.limit_trips or (trace.import_kw <= plant.tariff.import_limit_kw + 1e-6).all()


@pytest.mark.parametrize(("feed", "clinker_t", "starts"), [("#", 240, 0), ("#####..........#", 140, 1)])
def test_a_starved_kiln_stops_heats_up_again_and_pays_for_its_start(feed, clinker_t, starts):
    # Feed fails from 05:00 to 15:00. The kiln is lit at 13:00, so as to be hot when it returns.
    kiln = {"inputs": {"cement": 1}, "heat_up_h": 2, "start_cost": 500}
    trace, outcome = replay(case(kiln=kiln), mill=feed)
    assert (trace.closing.level_t["clinker"], outcome.cost.starts) == (clinker_t, 500 * starts)
    assert drawn(trace.machines["kiln"].on) == ("#" * 6 + "." * 7 + "#" * 11 if starts else "#" * 24)
