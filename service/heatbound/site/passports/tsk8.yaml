tsk8:
  source: ТСК8 of size DN 50, as GOST R 8.728-2010, Annex B, describes it
  instruments:
    meter_class: C
    flow_upper_m3h: 72
    flow_lower_m3h: 0.72
    delta_t_min_k: 3
    flow: {percent: 1}
    temperature: {kelvin: 0.15, per_degree: 0.001}
    delta_t: {kelvin: 0.05, per_degree: 0.001}
    pressure: {percent: 1}
