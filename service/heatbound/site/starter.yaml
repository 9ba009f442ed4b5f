# A Heatbound site file. Change it to fit, check it, and store it:
#
#     heatbound apply site.yaml --dry-run
#     heatbound apply site.yaml
#
# Lines that begin with # are not read. Whatever is left out takes a default, which apply shows.

stations:
  - id: block-12                 # letters, digits, - _ and .
    name: Block 12
    timezone: ZONE
    # source: chp-1              # the heat source, whose cold-water temperature is entered once
    circuits:
      - id: heating
        # closed: no water is drawn. open-two-meters: what is drawn is supply less return.
        # open-three-meters: it has a meter of its own. single-pipe: nothing returns.
        scheme: closed
        # flow_meter: return     # if heat is counted on the return pipe's flow meter
        # The error bounds rest on these, so take them from the meter's passport.
        # `heatbound passports` lists those that can be given by name instead.
        instruments:
          meter_class: C         # A, B or C (GOST R 51649); 1, 2 or 3 (EN 1434)
          flow_upper_m3h: 72     # G_max; for EN 1434, q_p
          # flow_lower_m3h: 0.72
          # temperature: {kelvin: 0.15, per_degree: 0.001}

# A meter that is listed here finds its circuit by its serial number, and can be polled.
# Without one, name the circuit: heatbound import FILE --circuit block-12/heating
meters:
  # - id: "00412345"             # in quotes, to keep its zeros
  #   circuit: block-12/heating
  #   verified: 2024-06-30
  #   every: 15m
  #   # One link at most, and none if files or HTTP bring its readings:
  #   mbus: {url: "tcp://127.0.0.1:10001", address: 5}
  #   # modbus: {url: "tcp://127.0.0.1:5020", unit: 1, profile: tuf-2000m}
  #   # mqtt: {url: "mqtt://127.0.0.1:1883", topic: wmbusmeters/00412345, format: wmbusmeters}
