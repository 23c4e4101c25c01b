# A summer at a grinding station in Ontario, which pays for its import in the grid's five highest hours of the year.
# Run it: sunkiln ontario_peaks.yaml
#
# Every figure is an ESTIMATE, and the peaks and alerts are MADE UP. They describe no real plant or year.
format: 1
name: Ontario grinding station
currency: CAD
time: {start: 2026-07-01, days: 62, timezone: America/Toronto}

plant:
  base_load_kw: 500
  silos:
    cement: {capacity_t: 9000, min_t: 1000, initial_t: 5000}
  machines:
    mill: {kind: cement_mill, power_kw: 4500, rate_t_per_h: 120, output: cement, min_on_h: 3, start_cost: 120}

demand:
  cement: {t_per_h: 108}        # the building season leaves the mill few hours to spare

grid:
  price_per_kwh:
    periods: [{hours: "07:00-11:00", weekdays: mon-fri, value: 0.07}]
    default: 0.05
  demand_charge_per_kw_month: 6
  coincident_peaks:
    per_kw_year: 300
    count: 5
    # These are known only afterwards, and no plan sees them. The last came without an alert.
    peaks: [2026-07-08 17:00, 2026-07-21 16:00, 2026-07-22 17:00, 2026-08-11 17:00, 2026-08-27 17:00]
    alerts:                     # about half of them hold a peak
      - &alert {start: 2026-07-07 15:00, hours: 4, chance: 0.3, notice_h: 8}
      - {<<: *alert, start: 2026-07-08 15:00, chance: 0.7}
      - {<<: *alert, start: 2026-07-20 15:00}
      - {<<: *alert, start: 2026-07-21 15:00, chance: 0.7}
      - {<<: *alert, start: 2026-07-22 15:00, chance: 0.7}
      - {<<: *alert, start: 2026-08-04 15:00}
      - {<<: *alert, start: 2026-08-11 15:00, chance: 0.7}
      - {<<: *alert, start: 2026-08-12 15:00}
