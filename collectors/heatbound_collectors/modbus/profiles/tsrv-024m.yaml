title: Взлёт ТСРВ-024М, also 024 and 024М+
evidence: vendor
sources:
  - The maker's str_arh_tsrv024.pdf and ModBus_tsrv024M.pdf in https://github.com/baminmru/TEPLOMER
  - Matrix.Poll.Driver.TSRV024 in https://github.com/matrixitUser/matrix-mx
unconfirmed:
  - The live registers are those of the 024М; the live heat total is taken as whole plus fraction.
  - Which inputs belong to which heat system is set in the device; compare it with `inputs`.
  - A 172-byte record holds the hour's amounts by the maker's text; one driver takes them as totals.
  - Pressures are taken as gauge, and the serial settings as those of the ТСРВ-043.

dialogue: vzlet
baud: 4800
systems: 3
pipes:
  1: {supply: 1, return: 2}
  2: {supply: 1, return: 2}
  3: {supply: 1, return: 2}
inputs:
  1: {supply: 1, return: 2}
  2: {supply: 3, return: 4}
  3: {supply: 5, return: 6}
pressure: gauge
function: 4
word_order: high-first
clock: {at: 0x8000, type: seconds-since-1970}
live:
  values:
    PIPE_pressure_mpa: {at: 0xC03C, per_input: 2, count: 6, type: f32, unit: MPa}
    PIPE_temp_c: {at: 0xC048, per_input: 2, count: 6, type: f32, unit: C, missing: [0]}
    PIPE_flow_m3h: {at: 0xC05A, per_input: 2, count: 9, type: f32, unit: m3/h}
    heat_total_gj: {at: 0xC0BE, per_system: 0x18, type: s32+f32, unit: Gcal}
    PIPE_mass_total_t: {at: 0xC238, per_pipe: 0x3C, per_system: 0xF0, type: s32+f32, unit: t}
    PIPE_volume_total_m3: {at: 0xC23C, per_pipe: 0x3C, per_system: 0xF0, type: s32+f32, unit: m3}
    power_kw: {at: 0xC6AC, per_system: 6, type: f32, unit: Gcal/h}
archive:
  at: 0
  per_system: 3
  depth_hours: 1488
  layouts:
    - size: 172  # 024 and 024М
      values:
        working_hours: {at: 4, type: u16, unit: min}
        fault_hours.no_power: {at: 6, type: u16, unit: min}
        # Sensors, abnormal situations, and time out of the working mode.
        fault_hours.fault: {at: 8, sum_of: 3, type: u16, unit: min}
        heat_gj: {at: 84, type: f32, unit: Gcal}
        PIPE_mass_t: {at: 112, per_pipe: 4, type: f32, unit: t}
        PIPE_volume_m3: {at: 128, per_pipe: 4, type: f32, unit: m3}
        PIPE_temp_c: {at: 144, per_pipe: 2, type: u16, unit: C, scale: 0.01, missing: [0]}
        PIPE_pressure_mpa: {at: 160, per_pipe: 2, type: u16, unit: MPa, scale: 0.001}
        cold_water_temp_c: {at: 168, type: u16, unit: C, scale: 0.01, missing: [0]}
      faults:
        - name: status
          at: 78
          bits: &status
            5: counting stopped
            6: bad configuration
            8: alarm 1
            9: alarm 2
            10: alarm 3
            11: reverse switch
            12: system stopped
            13: contract values substituted
            14: heat accumulation stopped
            15: hot-water heat accumulation stopped
        - {name: abnormal situations, at: 80, type: u32}
    - size: 186  # 024М+
      values:
        working_hours: {at: 4, type: u32, unit: min, total: true}
        fault_hours.no_power: {at: 8, type: u32, unit: min, total: true}
        fault_hours.fault: {at: 12, sum_of: 3, type: u32, unit: min, total: true}
        heat_gj: {at: 60, type: u32+f32, unit: Gcal, total: true}
        PIPE_mass_t: {at: 84, per_pipe: 8, type: u32+f32, unit: t, total: true}
        PIPE_volume_m3: {at: 116, per_pipe: 8, type: u32+f32, unit: m3, total: true}
        PIPE_temp_c: {at: 148, per_pipe: 2, type: u16, unit: C, scale: 0.01, missing: [0]}
        PIPE_pressure_mpa: {at: 164, per_pipe: 2, type: u16, unit: MPa, scale: 0.001}
        cold_water_temp_c: {at: 172, type: u16, unit: C, scale: 0.01, missing: [0]}
      faults:
        - {name: status, at: 54, bits: *status}
        - {name: abnormal situations, at: 56, type: u32}

exchanges:
  - origin: constructed from the layout
    system: 2
    frames:
      - - "01 04 80 00 00 02 58 0B"
        - "01 04 04 69 68 C9 DC 30 0D"
      - - "01 04 C0 40 00 04 CC 1D"
        - "01 04 08 3F 20 00 00 3E C0 00 00 4B 4F"
      - - "01 04 C0 4C 00 04 0C 1E"
        - "01 04 08 42 B5 00 00 42 71 00 00 01 4C"
      - - "01 04 C0 5E 00 04 AC 1B"
        - "01 04 08 41 44 00 00 41 40 00 00 F0 1D"
      - - "01 04 C0 D6 00 04 2C 31"
        - "01 04 08 00 00 03 E8 3F 00 00 00 48 3D"
      - - "01 04 C3 28 00 08 4D 80"
        - "01 04 10 00 01 11 70 3E 80 00 00 00 01 19 40 3F 00 00 00 25 4A"
      - - "01 04 C3 64 00 08 8C 57"
        - "01 04 10 00 01 0D 88 3F 40 00 00 00 01 11 D4 3E 00 00 00 57 86"
      - - "01 04 C6 B2 00 02 ED 64"
        - "01 04 04 3F 00 00 00 F7 90"
    expected:
      clock: "2026-01-15 11:05:00"
      supply_pressure_mpa: 0.726325
      return_pressure_mpa: 0.476325
      supply_temp_c: 90.5
      return_temp_c: 60.25
      supply_flow_m3h: 12.25
      return_flow_m3h: 12
      heat_total_gj: 4188.8934
      supply_mass_total_t: 70000.25
      supply_volume_total_m3: 72000.5
      return_mass_total_t: 69000.75
      return_volume_total_m3: 70100.125
      power_kw: 581.5
  - origin: constructed from the layout of the 024М
    system: 2
    hour: 2026-01-15T10:00:00
    frames:
      - - "01 41 00 03 00 01 01 00 00 0A 0F 01 1A 6F 15"
        - >-
          01 41 AC 69 68 C8 AF 00 2D 00 03 00 02 00 04 00 06 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 20 03 00 00 00 10
          3E 80 00 00 3D 80 00 00 3F 00 00 00 41 10 00 00 41 00 00 00 40 E0 00 00 40 C0 00 00 41
          08 00 00 41 04 00 00 3F 80 00 00 40 00 00 00 41 0C 00 00 41 06 00 00 40 40 00 00 40 80
          00 00 23 32 17 84 00 01 00 02 22 C4 17 0C 00 03 00 04 02 64 01 95 00 05 00 06 02 26 00
          00 07 0E
    expected:
      working_hours: 0.75
      fault_hours.no_power: 0.05
      fault_hours.fault: 0.2
      heat_gj: 1.0467
      supply_mass_t: 8.5
      return_mass_t: 8.25
      supply_volume_m3: 8.75
      return_volume_m3: 8.375
      supply_temp_c: 90.1
      return_temp_c: 60.2
      supply_pressure_mpa: 0.713325
      return_pressure_mpa: 0.506325
      cold_water_temp_c: 5.5
      faults: ["status: contract values substituted", "abnormal situations: 0x10"]
  - origin: constructed from the layout of the 024М+; the amounts are running totals
    hour: 2026-01-15T10:00:00
    frames:
      - - "01 41 00 00 00 01 01 00 00 0A 0F 01 1A 9F 1A"
        - >-
          01 41 BA 69 68 C8 AF 00 09 27 C0 00 00 00 3C 00 00 00 1E 00 00 00 1E 00 00 00 3C 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 03 E8 3F 00 00 00 00 00 00 07 00 00 00 00 00 00 00 08 00 00 00 00
          00 01 11 70 3E 80 00 00 00 01 0D 88 3F 40 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 01 19 40 3F 00 00 00 00 01 11 D4 3E 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 23 32 17 84 00 01 00 02 22 C4 17 0C 00 03 00 04 02 64 01 95 00 05 00
          06 02 26 00 4D 00 00 00 00 00 00 00 00 00 00 7C 05
    expected:
      working_hours: 10000
      fault_hours.no_power: 1
      fault_hours.fault: 2
      heat_gj: 4188.8934
      supply_mass_t: 70000.25
      return_mass_t: 69000.75
      supply_volume_m3: 72000.5
      return_volume_m3: 70100.125
      supply_temp_c: 90.1
      return_temp_c: 60.2
      supply_pressure_mpa: 0.713325
      return_pressure_mpa: 0.506325
      cold_water_temp_c: 5.5
