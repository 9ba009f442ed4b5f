# The maker allows flows above flow_upper_m3h for at most 1 h a day and 200 h a year.
ekonom-stu-15.1:
  source: &source ЭКО НОМ СТУ verification procedure, table 1
  instruments:
    <<: &common
      meter_class: 2
      flow: {percent: 2, low_flow_percent: 0.02, cap_percent: 5}
      temp_min_c: 4
      temp_max_c: 95
      temperature: {kelvin: 0.6, per_degree: 0.004}
      delta_t_min_k: 3
      delta_t_max_k: 70
      delta_t: {kelvin: 0.09, per_degree: 0.005}  # (0.5 + 3·Δt_min/Δt) % of Δt
    flow_lower_m3h: 0.012
    flow_upper_m3h: 0.6
    flow_max_m3h: 1.2
ekonom-stu-15.2:
  source: *source
  instruments: {<<: *common, flow_lower_m3h: 0.03, flow_upper_m3h: 1.5, flow_max_m3h: 3}
ekonom-stu-20:
  source: *source
  instruments: {<<: *common, flow_lower_m3h: 0.05, flow_upper_m3h: 2.5, flow_max_m3h: 5}
