title: Теплоком ВКТ-7, firmware 1.5 and later
evidence: vendor
sources:
  - The maker's modbusprotocol-vkt7.pdf in https://github.com/baminmru/TEPLOMER
  - Matrix.Poll.Driver.VKT7 in https://github.com/matrixitUser/matrix-mx
  - https://github.com/mustdieku/vkt7d
unconfirmed:
  - No captured hourly record was seen. Its label is taken as the start of the hour.
  - The five fault durations have no known unit, so they go to `faults` as counted.
  - Pressures are taken as gauge. The speed is set in the device, so give `baud`.

# The device states its own units and sizes, so there is no register map here.
dialogue: vkt7
stop_bits: 2
systems: 2
pipes_per_system: 3
pipes:
  1: {supply: 1, return: 2}
  2: {supply: 1, return: 2}
pressure: gauge
hour_label: start

exchanges:
  - origin: the units are a reply quoted in the matrix-mx driver; the rest is constructed
    frames:
      - - "01 10 3F FF 00 00 CC 80 00 00 00 60 A8"
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 10 3F FD 00 00 02 06 00 7E E2"
        - "01 10 3F FD 00 00 5D ED"
      - - >-
          01 10 3F FF 00 00 30 2C 00 00 40 07 00 2D 00 00 40 07 00 2E 00 00 40 07 00 2F 00 00 40
          07 00 30 00 00 40 07 00 35 00 00 40 07 00 37 00 00 40 07 00 38 00 00 40 07 00 2F 7C
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 39 02 00 F8 43 C0 00 04 00 AC 33 2F E7 C0 00 03 00 20 AC 33 C0 00 02 00 20 E2 C0
          00 06 00 AA A3 2F E1 AC 32 C0 00 04 00 83 AA A0 AB C0 00 01 00 E7 C0 00 03 00 20 AC 33
          C0 00 7E C6
      - - >-
          01 10 3F FF 00 00 30 39 00 00 40 01 00 3B 00 00 40 01 00 3C 00 00 40 01 00 3D 00 00 40
          01 00 42 00 00 40 01 00 45 00 00 40 01 00 46 00 00 40 01 00 4C 00 00 40 01 00 F8 D7
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 18 02 C0 00 02 C0 00 02 C0 00 02 C0 00 03 C0 00 02 C0 00 02 C0 00 03 C0 00 44 B9
      - - "01 10 3F FD 00 00 02 04 00 7F 82"
        - "01 10 3F FD 00 00 5D ED"
      - - "01 03 3F FC 00 00 89 EE"
        - >-
          01 03 5A 00 00 00 00 02 00 01 00 00 00 02 00 03 00 00 00 04 00 04 00 00 00 04 00 06 00
          00 00 04 00 07 00 00 00 04 00 09 00 00 00 02 00 0A 00 00 00 02 00 0C 00 00 00 04 00 0E
          00 00 00 02 00 11 00 00 00 02 00 12 00 00 00 02 00 13 00 00 00 04 00 14 00 00 00 04 00
          4F 00 00 00 0A 00 4B 4F
      - - >-
          01 10 3F FF 00 00 24 00 00 00 40 02 00 01 00 00 40 02 00 09 00 00 40 02 00 0A 00 00 40
          02 00 13 00 00 40 04 00 14 00 00 40 04 00 73 5D
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 1C 32 23 C0 00 84 17 C0 00 58 02 C0 00 11 11 04 00 00 00 44 41 C0 00 00 00 40 41
          C0 00 4D 11
      - - "01 10 3F FD 00 00 02 05 00 7E 12"
        - "01 10 3F FD 00 00 5D ED"
      - - "01 03 3F FC 00 00 89 EE"
        - >-
          01 03 5A 00 00 00 00 02 00 01 00 00 00 02 00 03 00 00 00 04 00 04 00 00 00 04 00 06 00
          00 00 04 00 07 00 00 00 04 00 09 00 00 00 02 00 0A 00 00 00 02 00 0C 00 00 00 04 00 0E
          00 00 00 02 00 11 00 00 00 02 00 12 00 00 00 02 00 13 00 00 00 04 00 14 00 00 00 04 00
          4F 00 00 00 0A 00 4B 4F
      - - >-
          01 10 3F FF 00 00 24 03 00 00 40 04 00 04 00 00 40 04 00 06 00 00 40 04 00 07 00 00 40
          04 00 0C 00 00 40 04 00 11 00 00 40 02 00 9B 92
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 22 32 DD 6D 00 C0 00 DC F6 6A 00 C0 00 D9 CF 6A 00 C0 00 6B 49 69 00 C0 00 34 44
          0F 00 C0 00 40 9C C0 00 1E 4A
      - - "01 03 3F FB 00 00 38 2F"
        - "01 03 06 0F 01 1A 0B 05 1E E9 C8"
    expected:
      clock: "2026-01-15 11:05:30"
      supply_temp_c: 90.1
      return_temp_c: 60.2
      supply_pressure_mpa: 0.689724
      supply_flow_m3h: 12.25
      return_flow_m3h: 12
      supply_volume_total_m3: 72000.5
      return_volume_total_m3: 70100.12
      supply_mass_total_t: 70000.25
      return_mass_total_t: 69000.75
      heat_total_gj: 4188.8934
      working_hours_total: 40000
  - origin: the same units, and a constructed record
    hour: 2026-01-15T10:00:00
    frames:
      - - "01 10 3F FF 00 00 CC 80 00 00 00 60 A8"
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 10 3F FD 00 00 02 06 00 7E E2"
        - "01 10 3F FD 00 00 5D ED"
      - - >-
          01 10 3F FF 00 00 30 2C 00 00 40 07 00 2D 00 00 40 07 00 2E 00 00 40 07 00 2F 00 00 40
          07 00 30 00 00 40 07 00 35 00 00 40 07 00 37 00 00 40 07 00 38 00 00 40 07 00 2F 7C
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 39 02 00 F8 43 C0 00 04 00 AC 33 2F E7 C0 00 03 00 20 AC 33 C0 00 02 00 20 E2 C0
          00 06 00 AA A3 2F E1 AC 32 C0 00 04 00 83 AA A0 AB C0 00 01 00 E7 C0 00 03 00 20 AC 33
          C0 00 7E C6
      - - >-
          01 10 3F FF 00 00 30 39 00 00 40 01 00 3B 00 00 40 01 00 3C 00 00 40 01 00 3D 00 00 40
          01 00 42 00 00 40 01 00 45 00 00 40 01 00 46 00 00 40 01 00 4C 00 00 40 01 00 F8 D7
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 18 02 C0 00 02 C0 00 02 C0 00 02 C0 00 03 C0 00 02 C0 00 02 C0 00 03 C0 00 44 B9
      - - "01 10 3F FD 00 00 02 00 00 7D 42"
        - "01 10 3F FD 00 00 5D ED"
      - - "01 03 3F FC 00 00 89 EE"
        - >-
          01 03 5A 00 00 00 00 02 00 01 00 00 00 02 00 03 00 00 00 04 00 04 00 00 00 04 00 06 00
          00 00 04 00 07 00 00 00 04 00 09 00 00 00 02 00 0A 00 00 00 02 00 0C 00 00 00 04 00 0E
          00 00 00 02 00 11 00 00 00 02 00 12 00 00 00 02 00 13 00 00 00 04 00 14 00 00 00 04 00
          4F 00 00 00 0A 00 4B 4F
      - - >-
          01 10 3F FF 00 00 48 00 00 00 40 02 00 01 00 00 40 02 00 03 00 00 40 04 00 04 00 00 40
          04 00 06 00 00 40 04 00 07 00 00 40 04 00 09 00 00 40 02 00 0A 00 00 40 02 00 0C 00 00
          40 04 00 11 00 00 40 02 00 12 00 00 40 02 00 4F 00 00 40 0A 00 6E DE
        - "01 10 3F FF 00 00 FC 2D"
      - - "01 10 3F FB 00 00 04 0F 01 1A 0A 70 F8"
        - "01 10 3F FB 00 00 BD EC"
      - - "01 03 3F FE 00 00 28 2E"
        - >-
          01 03 42 32 23 C0 00 84 17 C0 00 6B 03 00 00 C0 00 46 03 00 00 C0 00 52 03 00 00 C0 00
          39 03 00 00 50 34 58 02 C0 00 11 11 0C 00 FA 00 00 00 C0 00 01 00 C0 00 00 00 C0 00 00
          00 01 00 00 00 00 00 00 00 C0 00 60 B9
    expected:
      supply_temp_c: 90.1
      return_temp_c: 60.2
      supply_pressure_mpa: 0.689724
      supply_volume_m3: 8.75
      return_volume_m3: 8.38
      supply_mass_t: 8.5
      return_mass_t: 8.25
      heat_gj: 1.0467
      working_hours: 1
      fault_hours.fault: 0
      faults:
        - "return_mass_t: quality 0x50, code 0x34"
        - "return_pressure_mpa: quality 0xc, code 0x0"
        - "flow low: duration 1"
