# The tutorial's grinding station. Its cost curve has two valleys: PV for the base load, and PV for the mill.
currency: USD
time: {start: 2026-06-01, days: 7, timezone: America/New_York}
plant:
  base_load_kw: 400
  silos:
    cement: {capacity_t: 6000, min_t: 1000, initial_t: 3000}
  machines:
    mill: {kind: cement_mill, power_kw: 3000, rate_t_per_h: 100, output: cement, min_on_h: 3, start_cost: 40}
demand:
  cement: {t_per_h: 60}
pv: {weather: "pvlib:723170TYA.CSV", tilt_deg: 25, losses: 0.14, dc_ac_ratio: 1.2}
grid:
  price_per_kwh:
    periods: [{hours: "08:00-20:00", weekdays: mon-fri, value: 0.16}]
    default: 0.08
  demand_charge_per_kw_month: 9
