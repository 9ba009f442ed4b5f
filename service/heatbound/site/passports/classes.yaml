# A class has no size: give flow_upper_m3h beside it.
en-1434-class-1: {source: &en "EN 1434-1, for any size", instruments: {meter_class: 1}}
en-1434-class-2: {source: *en, instruments: {meter_class: 2}}
en-1434-class-3: {source: *en, instruments: {meter_class: 3}}
gost-class-c:
  source: &gost GOST R 8.728-2010, table 1, for any size
  instruments: {meter_class: C}
gost-class-b: {source: *gost, instruments: {meter_class: B}}
gost-class-a: {source: *gost, instruments: {meter_class: A}}

# Sensors alone: name one after the meter's passport.
pt-class-aa:
  source: &iec IEC 60751's class for platinum sensors; not checked against its text
  instruments: {temperature: {kelvin: 0.1, per_degree: 0.0017}}
pt-class-a: {source: *iec, instruments: {temperature: {kelvin: 0.15, per_degree: 0.002}}}
pt-class-b: {source: *iec, instruments: {temperature: {kelvin: 0.3, per_degree: 0.005}}}
pt-class-c: {source: *iec, instruments: {temperature: {kelvin: 0.6, per_degree: 0.01}}}
