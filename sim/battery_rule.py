"""How an operator runs a battery: store surplus PV and valley power, and give it back in the peak or over a limit."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.inputs.equipment import Battery


def battery_by_rules(
    battery: Battery,
    stored_kwh: float,
    net_kw: Floats,
    price: Floats,
    ceiling_kw: Floats,
    step_h: float,
    ends_run: bool,
) -> Floats:
    """Set-points for the import `net_kw` that there would be without it. Charging never passes `ceiling_kw`."""
    pays = (
        price.max() * battery.efficiency**2 - battery.wear_cost_per_kwh * battery.efficiency**2 > price.min()
    )
    valley, peak = pays & (price == price.min()), pays & (price == price.max())
    over_kw = (net_kw - ceiling_kw).clip(0, battery.power_kw)
    charge_kw = np.where(valley | over_kw.any() & ~peak, ceiling_kw - net_kw, -net_kw).clip(
        0, battery.power_kw
    )
    discharge_kw = np.where(peak, net_kw.clip(0, battery.power_kw), over_kw)
    # What must be in store after each step, for the limits ahead and for the closing charge.
    reserve_kwh = np.zeros(len(net_kw))
    needed_kwh = battery.initial_kwh * ends_run
    for step in reversed(range(len(net_kw))):
        reserve_kwh[step] = needed_kwh = min(max(needed_kwh, 0.0), battery.energy_kwh)
        needed_kwh -= battery.gain_kwh(over_kw[step] - charge_kw[step], step_h)
    orders_kw = np.zeros(len(net_kw))
    for step in range(len(net_kw)):
        spare_kw = max(battery.power_to_gain_kw(reserve_kwh[step] - stored_kwh, step_h), over_kw[step])
        wanted_kw = min(discharge_kw[step], spare_kw) - charge_kw[step]
        room_kw, left_kw = (
            battery.power_to_gain_kw(kwh - stored_kwh, step_h) for kwh in (battery.energy_kwh, 0.0)
        )
        orders_kw[step] = min(max(wanted_kw, room_kw), left_kw)
        stored_kwh += battery.gain_kwh(orders_kw[step], step_h)
    return orders_kw
