title: TUF-2000M ultrasonic flow and heat meter
evidence: vendor
sources:
  - Manual, pp. 39–46, and a dump of a live unit, in https://github.com/gambit-labs/challenge
unconfirmed:
  - The unit and multiplier registers were not in the dump.

framing: ascii  # as it leaves the factory; menu M63 selects RTU
function: 3
word_order: low-first
blocks: [[0, 91]]
clock: {at: 52, type: bcd-ms-dh-ym}
live:
  values:  # the manual's numbers are one higher
    flow_m3h: {at: 0, type: f32, unit: m3/h}
    power_kw: {at: 2, type: f32, unit: GJ/h}
    # The positive totals: in the dump, the "net" one grows with reverse flow too.
    volume_total_m3:
      at: 8
      type: s32+f32
      unit_from: {at: 1437, codes: {0: m3, 1: l}}
      exponent_from: {at: 1438, plus: -3, highest: 7}
    heat_total_gj:
      at: 16
      type: s32+f32
      unit_from: {at: 1440, codes: {0: GJ, 1: kcal, 2: kWh, 3: BTU}}
      exponent_from: {at: 1439, plus: -4, highest: 10}
    supply_temp_c: {at: 32, type: f32, unit: C}
    return_temp_c: {at: 34, type: f32, unit: C}
  faults:
    - name: error
      at: 71
      bits:
        0: no signal
        1: weak signal
        2: poor signal
        3: empty pipe
        4: hardware fault
        5: gain adjusting
        6: frequency output overflow
        7: current output overflow
        8: RAM checksum
        9: clock
        10: parameter checksum
        11: ROM checksum
        12: temperature circuit
        14: timer overflow
        15: analog input over range

exchanges:
  - origin: a live unit's dump; power, volume and the multipliers are constructed
    frames:
      - - "01 03 00 00 00 48 45 FC"
        - >-
          01 03 90 1D 9B BF 5C 51 EC 3E B8 00 00 00 00 00 00 00 00 E2 40 00 01 00 00 3F 00 00 00
          00 00 00 00 00 00 00 57 00 00 26 A3 3F 5D 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 3C D0 40 E3 6F 08 40 96 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 19 20 11 22 17 01 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 04 9B BF
      - - "01 03 05 9D 00 04 D5 2B"
        - "01 03 08 00 00 00 02 00 04 00 00 AD D6"
    expected:
      clock: "2017-01-11 22:19:20"
      flow_m3h: -0.859827
      power_kw: 100
      volume_total_m3: 12345.65
      heat_total_gj: 87.863871
      supply_temp_c: 7.101173
      return_temp_c: 4.701054
      faults: ["error: poor signal"]
