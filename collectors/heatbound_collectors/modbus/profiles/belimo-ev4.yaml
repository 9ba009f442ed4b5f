title: Belimo Energy Valve v4, heating (provisional)
evidence: one-driver
sources:
  - util_modbus_mischventil.py in https://github.com/petermaerki/puenterswis_heizung_2023_git
unconfirmed:
  - The maker's register list was not seen; status bits and signedness are unknown.
  - The valve is taken to be in the return pipe, with its external sensor in the supply.
  - The serial settings are not known, so give them in the link.

function: 3
word_order: low-first
live:
  values:  # for cooling, the power is at 27 and the energy at 65
    flow_m3h: {at: 7, type: u16, unit: l/s, scale: 0.01}
    supply_temp_c: {at: 19, type: s16, unit: C, scale: 0.01}
    return_temp_c: {at: 21, type: s16, unit: C, scale: 0.01}
    power_kw: {at: 33, type: u32, unit: W}
    heat_total_gj: {at: 71, type: u32, unit: kWh}

exchanges:
  - origin: constructed from the layout
    frames:
      - - "01 03 00 07 00 01 35 CB"
        - "01 03 02 00 7D 78 65"
      - - "01 03 00 13 00 01 75 CF"
        - "01 03 02 19 70 B2 30"
      - - "01 03 00 15 00 01 95 CE"
        - "01 03 02 10 86 34 26"
      - - "01 03 00 21 00 02 94 01"
        - "01 03 04 CE E4 00 01 45 2C"
      - - "01 03 00 47 00 02 74 1E"
        - "01 03 04 D0 90 00 03 82 DF"
    expected:
      flow_m3h: 4.5
      supply_temp_c: 65.12
      return_temp_c: 42.3
      power_kw: 118.5
      heat_total_gj: 900
