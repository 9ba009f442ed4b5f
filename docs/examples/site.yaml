stations:
  - id: block-12
    name: Block 12
    timezone: Europe/Moscow
    circuits:
      - id: heating
        scheme: closed
        instruments: {meter_class: C, flow_upper_m3h: 12.5}
meters:
  - id: "11120895"
    circuit: block-12/heating
