# The flows, ranges and limits of table 1 come from each model's passport.
title:
  en: ЭКО НОМ СТУ heat meters. Verification procedure
  ru: Счетчики тепла ЭКО НОМ СТУ. Методика поверки
models:
  ekonom-stu-15.1: ЭКО НОМ СТУ 15.1
  ekonom-stu-15.2: ЭКО НОМ СТУ 15.2
  ekonom-stu-20: ЭКО НОМ СТУ 20
interval_years: 4 # 1.4
pressure_mpa: 1.6 # 8.4.4.1

conditions: # 6.1
  air_temp_c: [15, 25]
  humidity_percent: [30, 80]
  air_pressure_kpa: [84, 106.7]

clauses:
  conditions: "6.1"
  inspection: "8.1"
  trial: "8.2.1"
  software: "8.2.2"
  tightness: "8.3"
  flow: "8.4.2"
  volume: "8.4.2"
  supply_temp: "8.4.3"
  return_temp: "8.4.3"
  delta_t: "8.4.3"
  wet: "8.4.4.1"
  dry: "8.4.4.2"
  clock: "8.4.5"

limits:
  # 8.4.4.2, step 8. With the flow's limit added, it is table 1's limit for heat.
  dry_percent: 1
  dry_low_delta_t_percent: 4
  clock_percent: 0.1

minimums:
  volume_l: 10 # 8.4.2
  duration_s: 120
  display_units: 300 # 8.4.4.1
  dry_runs: 3 # 8.4.4.2
  clock_s: 2400 # 8.4.5

flow_sensor: {heating: return, cooling: supply} # 8.4.4.1, step 2

# The ends of a range are numbers, or `times` a figure `of` the passport, `plus` a number.
points:
  parts: # 8.4.1
    a: &a
      flow_m3h: [{of: flow_upper_m3h, times: 0.9}, {of: flow_upper_m3h}]
      delta_t_k: [{of: delta_t_min_k}, {of: delta_t_min_k, times: 1.2}]
    b: &b
      flow_m3h: [{of: flow_upper_m3h, times: 0.1}, {of: flow_upper_m3h, times: 0.11}]
      delta_t_k: [10, 20]
    c:
      flow_m3h: &lowest [{of: flow_lower_m3h}, {of: flow_lower_m3h, times: 1.1}]
      delta_t_k: [{of: delta_t_max_k, plus: -5}, {of: delta_t_max_k}]
  heating: # 8.4.4
    a: *a
    b: *b
    c: &fifty {flow_m3h: *lowest, delta_t_k: [45, 55]}
  cooling:
    a: *a
    b: *fifty
