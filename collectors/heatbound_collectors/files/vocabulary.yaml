# The names and units that archive files use.
#
# Names are regular expressions. They are matched in lower case, with Cyrillic letters that look
# like Latin ones taken as the same, and with punctuation turned into single spaces.

# quantity → unit → [its size in the reading's unit, other spellings…]. Spellings are compared
# without punctuation. Heat units take their size from heatbound_collectors.units.
units:
  heat:
    GJ: [null, ГДж]
    Gcal: [null, Гкал, Gkal]
    MWh: [null, МВтч, МВт час]
    kWh: [null, кВтч, кВт час]
    MJ: [null, МДж]
    Mcal: [null, Мкал]
  mass:
    t: [1, тонн, тонны, тонна, тн, tonne, tonnes]
    kg: [0.001, кг]
  volume:
    m3: [1, м куб, куб м, cbm, cubic metres, cubic meters]
    l: [0.001, л, литр, литры, litre, litres, liter, liters]
  flow:
    m3/h: [1, м3/ч, м3/час, м куб/ч, м куб/час, куб м/ч, m3/hr, m3ph]
    l/h: [0.001, л/ч, л/час, lph]
    l/min: [0.06, л/мин]
    l/s: [3.6, л/с]
  mass_flow:
    t/h: [1, т/ч, т/час]
    kg/h: [0.001, кг/ч]
  power:
    kW: [1, кВт]
    MW: [1000, МВт]
    W: [0.001, Вт]
    Gcal/h: [1163, Гкал/ч, Гкал/час]
    GJ/h: [277.77777777777777, ГДж/ч]
  temperature:
    °C: [1, oC, 0C, degC, deg, celsius, град, град С, гр С, гр Ц]
    °F: [0.5555555555555556, degF, fahrenheit]
    K: [1, kelvin]
  pressure:
    MPa: [1, МПа, MPag, МПа изб]
    kPa: [0.001, кПа]
    bar: [0.1, бар, barg]
    kgf/cm2: [0.0980665, кгс/см2, кг/см2, kg/cm2, кгс/кв см, кгс, ат, ати]
    atm: [0.101325]
    MPa abs: [1, МПа абс, MPaa]
    kPa abs: [0.001, кПа абс]
    bar abs: [0.1, бар абс, bara]
    kgf/cm2 abs: [0.0980665, кгс/см2 абс, ата]
  hours:
    h: [1, ч, час, часы, часов, hr, hrs, hour, hours, "ч:мин", "ч:м", "чч:мм", "hh:mm"]
    min: [0.016666666666666666, мин, minutes]
    s: [0.0002777777777777778, сек, sec, seconds]
  volume_temp:
    m3·°C: [1, m3xC, m3K, m3xK]

# Added after scaling. Meters print gauge pressure, so the other pressure units gain an atmosphere.
offsets: {°F: -17.77777777777778, K: -273.15}

# Whole headings that are not measurements. Of several meter columns, the first role here wins.
roles:
  start:
    - (period |interval )?(start|begin|from)( ?(date ?time|time|date))?( utc| local)?
    - (date|time|period) (from|start)
    - (дата |время )?начал[оа]( периода| интервала)?|(дата|период) с|с
  end:
    - (period |interval )?(end|to|until)( ?(date ?time|time|date))?( utc| local)?
    - (date|time|period) (to|end)|hour ending
    - (дата |время )?(конец|конца|окончани[ея])( периода| интервала)?|(дата|период) по|по
  hour:
    - час|hour( of day)?
  time:
    - ((read|reading|readout|meter|log|local|measurement|utc) ?)?(date( and)? ?time|time ?stamp|date|time)( rounded| local| utc| gmt)?
    - ts|day|month|period|read at|datum|zeit|dato
    - дата( и)? ?(время|час)?|(дата|время) (показани|измерени|записи|архива|сняти)\w*( показаний)?
    - время|метка времени|день|сутки|число|месяц( год)?|период|интервал
  meter:
    - (heat )?(meter|device) ?(id|no|nr|number|serial( number| no)?)?|serial ?(no|nr|number)?|s ?n
    - (серия )?(номер|no) (тепло)?(счетчика|прибора|вычислителя)
    - (сер|зав)\w* (ном\w*|no)( прибора| счетчика)?|(тепло)?счетчик|прибор( учета)?
  site:
    - (sub)?station( ?id)?|(customer|building|site|installation|consumer) ?(id|no|number)|id (уу|ту)
  system:
    - system|circuit|channel|(тепло)?система|контур|(тепловой )?ввод
  faults:
    - faults?|errors?|(error|fault|info|status|alarm) ?(codes?|flags?)|info|flags?|alarms?|status
    - (коды? |классиф\w* )?ошиб\w+|(коды? )?нс|нештатные ситуации|события
  unit:
    - units?|ед\w* изм\w*

# Whole headings with a meaning of their own. `unit: required` marks those that are a time only
# beside a unit of time: Tмин may as well be a temperature.
names:
  - quantity: heat
    match: ['[qew] ?(о|от|отопл|теп|тепл|тс|т с|общ|сум|цо|цо ц|ц цо|потр|тв)', '[dδ] ?[qw]']
  - quantity: heat
    pipe: hot
    match: ['[qe] ?(г го|го г)']
  - {quantity: mass, pipe: third, unit: required, match: ['[mg]3']}
  - {quantity: volume, pipe: third, match: ['v3']}
  - {quantity: temperature, pipe: third, match: ['t3']}
  - {quantity: pressure, pipe: third, match: ['p3']}
  - quantity: hours
    match:
      - (время (нараб|работы) )?t ?(раб|нараб|норм|work)|внр|ch ?(цо ц|ц цо|г го|го г)?
      - (время )?наработк[аи]( часов)?( счетчика)?|время (нормальной )?работы|часы работы
      - (working|operating|operation|running|run|on) ?(hours|time)( total)?|hours|(operating )?hours? ?counter
  - {quantity: hours, unit: required, match: ['(время (нараб\w* |работы )?)?t ?(нар|р|н|и)']}
  - quantity: hours
    pipe: fault
    unit: required
    match: ['вос|t ?(ош|ошиб|отк|ост|нс|проч ав)|время остановки|(error|fault) (hours|time)']
  - {quantity: hours, pipe: low_flow, unit: required, match: ['t ?(мин|min)']}
  - {quantity: hours, pipe: high_flow, unit: required, match: ['t ?(макс|max)']}
  - {quantity: hours, pipe: low_delta_t, unit: required, match: ['t ?(dt|δt)']}
  - {quantity: hours, pipe: no_power, unit: required, match: ['t ?(эл )?пит|t ?эп']}

# Headings of figures worked out from other columns.
derived:
  - ([tmgvp]) ?\w+ \1 ?\w+|[dδ] ?[tmgvp]
  - .*(подмес|утечка|разни|разност|delta t\b|difference).*

# Any other heading is read word by word, and only if every word is known.
# First, these phrases are replaced.
phrases:
  ^flow ?(?=temp|pressure|c$): "supply "
  \bhot ?water\b: dhw
  \bcold ?water\b|\bхолодн\w+ вод\w+|\bх в\b: cw
  \bгоряч\w+ вод\w+: dhw
  \bmake up\b: makeup
  \b(p|primary) net\b|\bв систему( цо)?|\bиз системы( цо)?: ""
  \bнарастающ\w+ итог\w*: cumulative
  \bза (час|сутки|месяц|период)\b|\bper (hour|day|month)\b: increment

# A word → what it may measure, the likeliest first. The unit and the other words narrow it down.
symbols:
  q: [heat, flow, power]
  e|w: [heat]
  m: [mass, mass_flow]
  g: [mass, volume, flow, mass_flow]
  v: [volume, flow]
  t: [temperature]
  p: [pressure, power]
words:
  heat|thermal|тепл[оа]|теплот\w|теплов\w+: [heat, power]
  energy|energie|energi|(тепло)?энерги\w: [heat, volume_temp]
  mass|масс\w: [mass, mass_flow]
  volume|vol|volumen|объем\w?: [volume, flow]
  flow|flowrate|расход: [flow, volume, mass, mass_flow, heat, volume_temp, temperature]
  temperature|temperatur|temp|температур\w|темп: [temperature]
  pressure|press|давлени\w|давл: [pressure]
  power|load|мощность: [power]

# The pipes after cold_water depend on the table's other columns.
pipes:
  supply: [supply, inlet, forward, feed, in, vorlauf, "1", под, подач\w, подающ\w+, подан\w+, пр, прям\w*, ц, вх]
  return: [return, outlet, back, ret, out, rücklauf, "2", обр, обрат\w+, цо, вых]
  hot_water: [dhw, гвс, гв]
  makeup: [makeup, подп, подпит\w*]
  cold_water: [cw, cold, хв, х, хвс]
  hot: [г]
  hot_return: [го, цирк\w*, circulation]
  supply_or_makeup: [п]
  short_return: [о]

counter_words: [cumulative, accumulated, counter, register, index, reading, показани\w, интегратор\w*, накопл\w+]
increment_words: [increment, delta, hourly, daily, monthly]
filler_words: [meter, heating, water, pipe, line, rate, of, the, mean, average, avg, actual, current, value, total,
               quantity, amount,
               consumption, consumed, delivered, used, usage, primary, district, количество, кол, во, теплоносител\w,
               вод\w, сетевой, трубопровод\w*, в, по, на, средн\w+, ср, потребл\w+, отоплени\w, всего]

# Text around a table.
labels:
  total: (итого|итог|всего|сумма|(grand |sub ?)?totals?|sum)( (за|по|for) .*| и? ?средн\w*)?
  mean: (средн\w+|ср знач\w*|mean|average|avg|min|max|мин|макс)( .*)?
  page: (страница|стр|лист|page) \d+( (из|of) \d+)?
  counters: .*(нарастающ|интегратор|показания (на|счетчик|прибор)|(meter|counter|register) readings).*
  period: .*\b(за|период|period|month|from)\b.*
  hourly: .*\b((по)?часов\w+ (архив|параметр|ведомост|отчет|протокол|данн|значени)|hourly).*
  daily: .*\b((по)?суточн\w+ (архив|параметр|ведомост|отчет|протокол|данн|значени)|daily).*
  # These are matched on a column's heading.
  running_total: .*\b(total|всего|суммарн\w+)\b.*
  consumption: .*\b(consumption|consumed|used|usage|потребл\w+|расход)\b.*
  month: месяц|month
  day: число|день|сутки|дата|day|date
# The rest are matched on the text as printed; the value follows.
serial_label: '(?:\b(?:сер|зав)(?:ийный|одской)?\.?\s*(?:ном(?:ер)?|№|N\b)|(?:\bномер|№)\s+(?:т/сч|(?:тепло)?сч[её]тчика|прибора|(?:тепло)?вычислителя)|\b(?:(?:тепло)?сч[её]тчик|прибор|(?:тепло)?вычислитель)[\s:]*(?:\S+\s+)?№|\bserial(?:[\s_]*(?:number|no|nr))?|\bs/n|\bmeter(?:[\s_]*(?:id|number|no|nr|serial)\b|(?=\s*[:#])|(?=\s+\d{5})))'
system_label: '(?:^\s*(?:система|system|circuit)\b|\bпо\s+системе\b)'
report_hour_label: '(?:(?:отч[её]тн|расч[её]тн|контрактн)\w+\s+(?:время|час)|час\s+отч[её]та|начало\s+суток|\b(?:report(?:ing)?|billing|contract)\s+hour|\bday\s+starts(?:\s+at)?)'
zone_label: '(?:\btime\s*zone|\btimes?(?:tamps?)?(?:\s+are)?\s+in|часовой\s+пояс)'

no_value: ["", "-", --, ---, —, –, "?", n/a, na, nan, "null", none, нет, н/д, нд, нет данных, no data,
           "#n/a", "#н/д", "#value!", "#знач!", "#div/0!", "#дел/0!", "#ref!"]
no_fault: ["", "-", --, ---, —, –, "0", "00", "0.0", "0x0", "0x00", ok, none, "no", "false", normal, нет, норма]

months: [jan|янв, feb|фев, mar|мар, apr|апр, 'may|ма(?=[йя])', jun|июн, jul|июл, aug|авг, sep|сен, oct|окт, nov|ноя, dec|дек]
