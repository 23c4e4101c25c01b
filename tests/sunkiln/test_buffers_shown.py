"""What `run` and `stress` say of the kiln's buffer stock."""

import pytest

import sunkiln
from tests.optimizer.test_buffers import FED_KILN

FAST = {"control.effort": "fast", "control.mip_gap": 0.002}


def test_a_run_says_what_the_buffer_costs_and_avoids(write):
    result = sunkiln.run(sunkiln.load(write("a.yaml", FED_KILN), FAST))
    (buffer,) = result.summary["kiln_buffers"]
    assert (buffer["silo"], buffer["buffer_t"]) == ("cement", 19.5)
    assert buffer["avoided_cost_per_year"] > buffer["holding_cost_per_year"] == pytest.approx(19.5 * 3650)
    assert "a buffer of 20 t of cement" in result._page().answer


def test_a_stop_without_a_price_is_reported(write):
    changes = {"plant.machines.kiln.start_cost": 0, "control.policy": "rules"}
    result = sunkiln.run(sunkiln.load(write("a.yaml", FED_KILN), changes))
    assert result.summary["kiln_buffers"][0]["buffer_t"] == 0
    assert any("Without a start_cost for kiln" in each for each in result.assumptions)


@pytest.mark.thorough
def test_stress_simulates_the_plant_without_the_buffer_too(write):
    changes = FAST | {"plant.machines.mill.mtbf_h": 20, "time.days": 2}
    result = sunkiln.stress(sunkiln.load(write("a.yaml", FED_KILN), changes), runs=10, workers=1)
    held, bare = result.controls["replan"], result.controls["no_buffer"]
    assert held.mean_kiln_starvations < bare.mean_kiln_starvations
    assert bare.mean_kiln_starvations == result.runs["no_buffer_kiln_starvations"].mean()
    assert "the buffer saves" in result._page().answer
