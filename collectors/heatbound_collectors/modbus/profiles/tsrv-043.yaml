title: Взлёт ТСРВ-043
evidence: vendor
sources:
  - The maker's tsrv-043_modbus.pdf, and a driver, in https://github.com/matrixitUser/matrix-mx
  - vzlet_heat_calculator.py in https://github.com/Cenzor/heatcontrol
unconfirmed:
  - Which inputs belong to which heat system is set in the device; compare it with `inputs`.
  - Only the first input's live flow has a known address; the others give their totals.
  - Archived totals are taken to wrap where the live ones do.
  - Pressures are taken as gauge.

dialogue: vzlet
baud: 4800
systems: 4
inputs:
  1: {supply: 1, return: 2}
  2: {supply: 3, return: 4}
pressure: gauge
function: 4
word_order: high-first
serial: {at: 0x8000, function: 3, type: u32}
clock: {at: 0x8004, function: 3, type: seconds-since-1970}
live:
  values:
    PIPE_volume_total_m3: {at: 0x8004, per_input: 4, count: 6, type: u32+f32, unit: l}
    PIPE_mass_total_t: {at: 0x801C, per_input: 4, count: 6, type: u32+f32, unit: kg}
    heat_total_gj: {at: 0x8044, per_system: 4, type: s32+f32, unit: MJ}
    PIPE_temp_c: {at: 0xC014, per_input: 2, count: 5, type: f32, unit: C, valid_at: 7}
    PIPE_pressure_mpa: {at: 0xC03A, per_input: 2, count: 4, type: f32, unit: MPa, valid_at: 18}
    PIPE_flow_m3h: {at: 0xC06A, per_input: 2, count: 1, type: f32, unit: m3/h}
    power_kw: {at: 0xC096, per_system: 2, type: f32, unit: GJ/h}
archive:
  at: 0
  depth_hours: 1440
  layouts:
    - size: 149
      status: {at: 141, empty: 0x40, damaged: 0x80, reset: 0x03}
      values:
        working_hours: {at: 6, type: u32, unit: s, total: true}
        PIPE_volume_m3:
          {at: 10, per_input: 4, count: 6, type: u32, unit: l, total: true, wraps_at: 1000000000}
        PIPE_mass_t:
          {at: 34, per_input: 4, count: 6, type: u32, unit: kg, total: true, wraps_at: 1000000000}
        heat_gj: {at: 74, per_system: 4, type: s32, unit: MJ, total: true, wraps_at: 1000000000}
        PIPE_temp_c: {at: 90, per_input: 2, count: 5, type: s16, unit: C, scale: 0.01, missing: [0]}
        cold_water_temp_c: {at: 100, type: s16, unit: C, scale: 0.01, missing: [0]}
        PIPE_pressure_mpa: {at: 102, per_input: 2, count: 4, type: u16, unit: MPa, scale: 0.0001}
        fault_hours.no_power: {at: 112, type: u8, unit: min}
        fault_hours.fault: {at: 115, per_system: 1, type: u8, unit: min}
      faults:
        - {name: abnormal situation 1, at: 119, per_system: 4, count: 3, type: u8, unit: min}
        - {name: abnormal situation 2, at: 120, per_system: 4, count: 3, type: u8, unit: min}
        - {name: abnormal situation 3, at: 121, per_system: 4, count: 3, type: u8, unit: min}
        - {name: abnormal situation 4, at: 122, per_system: 4, count: 3, type: u8, unit: min}
        - name: status
          at: 141
          type: u8
          bits:
            0: totals reset
            1: totals damaged
            2: parameters damaged
            3: service mode
            4: set-up mode
            5: clock changed
        - {name: measurement status, at: 142, type: u56}

exchanges:
  - origin: constructed from the layout
    frames:
      - - "01 03 80 00 00 02 ED CB"
        - "01 03 04 00 15 8C F9 4F 75"
      - - "01 03 80 04 00 02 AC 0A"
        - "01 03 04 69 68 C9 DC 31 BA"
      - - "01 04 00 07 00 02 C0 0A"
        - "01 04 04 00 01 00 00 AA 44"
      - - "01 04 00 12 00 02 D1 CE"
        - "01 04 04 00 01 00 01 6B 84"
      - - "01 04 80 04 00 08 99 CD"
        - "01 04 10 00 0F 42 A4 3F 00 00 00 00 0F 1B F8 3E 80 00 00 D3 24"
      - - "01 04 80 1C 00 08 19 CA"
        - "01 04 10 00 0E CD 74 3F 00 00 00 00 0E C9 F0 3F 40 00 00 41 49"
      - - "01 04 80 44 00 04 98 1C"
        - "01 04 08 00 02 4A 54 3F 00 00 00 34 7F"
      - - "01 04 C0 14 00 04 8D CD"
        - "01 04 08 42 B5 00 00 C1 48 00 00 F8 C5"
      - - "01 04 C0 3A 00 04 ED C4"
        - "01 04 08 3F 20 00 00 3E C0 00 00 4B 4F"
      - - "01 04 C0 6A 00 02 6D D7"
        - "01 04 04 41 44 00 00 AF AD"
      - - "01 04 C0 96 00 02 AD E7"
        - "01 04 04 3F E6 66 66 BD ED"
    expected:
      serial: 1412345
      clock: "2026-01-15 11:05:00"
      supply_volume_total_m3: 1000.1005
      return_volume_total_m3: 990.20025
      supply_mass_total_t: 970.1005
      return_mass_total_t: 969.20075
      heat_total_gj: 150.1005
      supply_temp_c: 90.5
      supply_pressure_mpa: 0.726325
      return_pressure_mpa: 0.476325
      supply_flow_m3h: 12.25
      power_kw: 500
  - origin: constructed from the layout; the amounts are running totals
    system: 2
    hour: 2026-01-15T10:00:00
    frames:
      - - "01 41 00 00 00 01 01 00 00 0A 0F 01 1A 9F 1A"
        - >-
          01 41 95 69 68 C8 AF 00 00 00 6D DD 00 00 0F 42 A4 00 0F 43 08 00 0F 43 6C 00 0F 43 D0
          00 0F 44 34 00 0F 44 98 00 0E CD 74 00 0E CD D8 00 0E CE 3C 00 0E CE A0 00 0E CF 04 00
          0E CF 68 00 00 00 01 00 00 00 02 00 00 00 03 00 00 00 04 00 02 4A 54 00 02 4A B8 00 02
          4B 1C 00 02 4B 80 23 32 17 84 19 82 13 B0 04 57 02 26 17 70 0F A0 13 88 0B B8 07 D0 06
          00 00 01 0C 03 04 01 00 00 00 00 09 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 20
          00 00 00 00 00 00 00 A3 12
    expected:
      working_hours: 2000
      supply_volume_m3: 1000.3
      return_volume_m3: 1000.4
      supply_mass_t: 970.3
      return_mass_t: 970.4
      heat_gj: 150.2
      supply_temp_c: 65.3
      return_temp_c: 50.4
      cold_water_temp_c: 5.5
      supply_pressure_mpa: 0.601325
      return_pressure_mpa: 0.401325
      fault_hours.no_power: 0.1
      fault_hours.fault: 0.2
      faults: ["abnormal situation 2: 9 min", "status: clock changed"]
