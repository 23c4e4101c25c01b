# A week of a grinding station with two mills. benchmarks/peer.py gives it its silos, its products and their orders.
format: 1
currency: CNY
time: {start: 2026-06-01, days: 7, timezone: Asia/Shanghai}
plant:
  base_load_kw: 400
  machines:
    mill_1: &mill
      {kind: cement_mill, power_kw: 3000, rate_t_per_h: 100, output: cement_0, min_on_h: 3, min_off_h: 1,
       start_cost: 400, changeover_h: 1, changeover_cost: 300}
    mill_2: {<<: *mill, power_kw: 3050}
pv:
  capacity_kw: 3000
  site: {latitude_deg: 26.6, longitude_deg: 106.7, altitude_m: 1220}
  days: sunny
grid:
  price_per_kwh:
    periods:
      - {hours: ["10:00-13:00", "17:00-22:00"], value: 0.781}
      - {hours: "00:00-08:00", value: 0.305}
    default: 0.543
  demand_charge_per_kw_month: 31
