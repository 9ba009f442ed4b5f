title: Термотроник ТВ7
evidence: drivers
sources:
  - Matrix.SurveyServer.Driver.TermotronicT34 in https://github.com/matrixitUser/matrix-mx
  - tv7_heat_calculator.py in https://github.com/Cenzor/heatcontrol
  - The record's fields from InitData.java in https://github.com/knvic/work
  - Live flow and power from the public driver tv7-client.js, which cites the protocol's edition 7.09
unconfirmed:
  - No text of the maker's was seen. Live flow and power rest on one driver.
  - Whether a record's label is the start or the end of its hour; see `hour_label`.
  - Any exception to a request for an hour is taken to mean that there is no record.
  - Pressures are taken as gauge. The serial settings are not known, so give them in the link.

dialogue: tv7
systems: 2
pipes_per_system: 3
pipes:
  1: {supply: 1, return: 2}
  2: {supply: 1, return: 2}
pressure: gauge
hour_label: start
function: 3
word_order: low-first
blocks: [[3412, 3520], [3540, 3648]]
serial: {at: 5, function: 72, type: u32}
clock: {at: 3540, type: bytes-md-hy-sm}
live:
  values:
    PIPE_volume_total_m3: {at: 3415, per_pipe: 8, per_system: 24, type: f64, unit: m3}
    PIPE_mass_total_t: {at: 3419, per_pipe: 8, per_system: 24, type: f64, unit: t}
    heat_total_gj: {at: 3467, per_system: 23, type: f64, unit: GJ}
    working_hours_total: {at: 3479, per_system: 23, type: u16, unit: h}
    PIPE_temp_c: {at: 3543, per_pipe: 2, per_system: 6, type: f32, unit: C}
    PIPE_pressure_mpa: {at: 3555, per_pipe: 2, per_system: 6, type: f32, unit: MPa}
    PIPE_flow_m3h: {at: 3567, per_pipe: 2, per_system: 6, type: f32, unit: m3/h}
    power_kw: {at: 3615, per_system: 2, type: f32, unit: GJ/h}
  faults:
    - name: input
      at: 3628
      per_system: 1
      bits: &input
        0: Δt
        1: ΔM
        2: heat
        3: cold-water t low
        4: cold-water t high
        5: cold-water t sensor fault
        6: outdoor t low
        7: outdoor t high
        8: outdoor t sensor fault
        9: Q12
        10: hot-water heat
        11: cold-water P low
        12: cold-water P high
archive:
  at: 2740
  layouts:
    - size: 218
      values:
        PIPE_temp_c: {at: 4, per_pipe: 16, per_system: 48, type: f32, unit: C}
        PIPE_pressure_mpa: {at: 8, per_pipe: 16, per_system: 48, type: f32, unit: MPa}
        PIPE_volume_m3: {at: 12, per_pipe: 16, per_system: 48, type: f32, unit: m3}
        PIPE_mass_t: {at: 16, per_pipe: 16, per_system: 48, type: f32, unit: t}
        cold_water_temp_c: {at: 104, per_system: 36, type: f32, unit: C}
        heat_gj: {at: 120, per_system: 36, type: f32, unit: GJ}
        working_hours: {at: 132, per_system: 36, type: u16, unit: h}
        fault_hours.fault: {at: 134, per_system: 36, type: u16, unit: h}
      faults:
        - name: PIPE pipe
          at: 176
          per_pipe: 1
          per_system: 3
          type: u8
          bits:
            0: t low
            1: t high
            2: t sensor fault
            3: P low
            4: P high
            5: V low
            6: V high
            7: flow meter faulty or unpowered
        - {name: input, at: 182, per_system: 2, bits: *input}

exchanges:
  - origin: constructed from the layout
    frames:
      - - "01 03 0D 57 00 41 36 86"
        - >-
          01 03 82 00 00 00 00 59 28 40 E1 00 00 00 00 EB 50 40 E0 00 00 00 00 F3 38 40 E0 00 00
          00 00 AE 04 40 E0 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 47 20 40 A3 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 23 39 8E 09
      - - "01 03 0D D4 00 59 C7 64"
        - >-
          01 03 B2 01 0F 0B 1A 1E 05 00 00 42 B5 00 00 42 71 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 3F 20 00 00 3E C0 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 41 44 00 00 41 40 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 66 66 3F E6 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 02 1C B3
      - - "01 48 00 05 00 02 00 00 00 00 00 00 00 00 42 E4"
        - "01 48 00 04 00 00 96 79 01 03 8F C1"
    expected:
      serial: 17012345
      clock: "2026-01-15 11:05:30"
      supply_volume_total_m3: 35529.25
      supply_mass_total_t: 34650.5
      return_volume_total_m3: 34713.75
      return_mass_total_t: 34160.125
      heat_total_gj: 2467.5625
      working_hours_total: 9017
      supply_temp_c: 90.5
      return_temp_c: 60.25
      supply_pressure_mpa: 0.726325
      return_pressure_mpa: 0.476325
      supply_flow_m3h: 12.25
      return_flow_m3h: 12
      power_kw: 500
      faults: ["input: ΔM"]
  - origin: a reply quoted in the matrix-mx driver, with its checksum recomputed
    hour: 2018-11-12T04:00:00
    frames:
      - - "01 48 0A B4 00 6D 00 63 00 06 00 0C 00 00 0B 0C 04 12 00 00 00 00 00 00 00 00 FA 2B"
        - >-
          01 48 00 DA 00 00 0B 0C 04 12 88 06 42 A4 A1 2D 3F 16 9F BE 40 04 C0 6F 40 00 2F B1 42
          60 D6 E6 3E C8 DF 3B 40 03 F2 E1 40 01 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0
          00 00 7F F0 00 00 7F F0 00 00 00 00 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0 00
          00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00
          7F F0 B3 70 41 D9 00 00 7F F0 B1 06 3E 6E 00 00 7F F0 00 00 7F F0 00 01 00 00 00 00 7F
          F0 00 00 7F F0 00 00 7F F0 00 00 00 00 00 00 7F F0 00 00 7F F0 00 00 7F F0 00 00 7F F0
          00 01 00 00 00 00 7F F0 00 00 00 00 00 00 00 00 00 00 00 00 00 80 00 00 00 00 00 00 00
          00 06 00 00 00 0C 00 0B 00 00 00 EE 38 00 00 00 00 00 00 00 00 EF 40
    expected:
      supply_temp_c: 82.2656708
      supply_pressure_mpa: 0.689721847
      supply_volume_m3: 2.07224989
      supply_mass_t: 2.01174521
      return_temp_c: 56.0465736
      return_pressure_mpa: 0.493589545
      return_volume_m3: 2.06049991
      return_mass_t: 2.03044915
      heat_gj: 0.233097166
      working_hours: 1
      fault_hours.fault: 0
