remarks:
  # How a line came about
  basis_recomputed:
    en: Recomputed from masses and temperatures.
    ru: Рассчитано по массам и температурам.
  basis_meter:
    en: The meter's heat register.
    ru: По показаниям теплосчётчика.
  basis_mixed:
    en: Partly the meter's heat register, partly recomputed.
    ru: Частью по показаниям теплосчётчика, частью по массам и температурам.
  basis_none:
    en: No measured heat is billed.
    ru: Измеренной энергии к оплате нет.
  no_rule_set:
    en: The contract names no rule set.
    ru: Правила расчёта договором не заданы.
  nothing_lost:
    en: No time was lost.
    ru: Простоев не было.
  mean:
    en: "{lost_h} h at the mean of {working_h} working hours."
    ru: "{lost_h} ч по среднему за {working_h} ч штатной работы."
  mean_scaled:
    en: "{lost_h} h at the mean of {working_h} working hours, times {factor} for the outdoor temperature."
    ru: "{lost_h} ч по среднему за {working_h} ч штатной работы, с коэффициентом {factor} на температуру наружного воздуха."
  load_unverified:
    en: The whole period is billed from the contract load, since a meter's verification had expired.
    ru: "Весь период по договорной нагрузке: истёк срок поверки."
  load_too_long:
    en: The whole period is billed from the contract load, since {hours} h were lost, which is more than {days} days.
    ru: "Весь период по договорной нагрузке: простой {hours} ч превышает {days} сут."
  load_never_worked:
    en: The whole period is billed from the contract load, since there were no working hours.
    ru: "Весь период по договорной нагрузке: штатной работы не было."
  no_leak:
    en: No leak is billed.
    ru: Утечка не начислена.
  leak_declared:
    en: "{declared_t} t declared, less the heat of the cold water."
    ru: "{declared_t} т по акту, за вычетом теплоты холодной воды."
  leak_inferred:
    en: "{imbalance_t} t of imbalance, beyond the tolerance of {tolerance_t} t, less the heat of the cold water."
    ru: Небаланс {imbalance_t} т при допуске {tolerance_t} т, за вычетом теплоты холодной воды.
  leak_of_both_kinds:
    en: "{imbalance_t} t of imbalance, beyond the tolerance of {tolerance_t} t, and {declared_t} t declared, less the heat of the cold water."
    ru: Небаланс {imbalance_t} т при допуске {tolerance_t} т и {declared_t} т по акту, за вычетом теплоты холодной воды.
  no_losses:
    en: None are agreed.
    ru: Не предусмотрены.
  losses:
    en: "{share} as a share of the heat, and {fixed} at an hourly rate."
    ru: "{share} в доле от потребления и {fixed} по часовой норме."
  losses_share:
    en: "{percent} % of the measured and substituted heat."
    ru: "{percent} % от суммы измеренного и досчёта."
  losses_rate:
    en: "{rate} an hour for {hours} h."
    ru: "{rate} в час за {hours} ч."
  no_cold_water:
    en: No correction applies.
    ru: Не требуется.
  cold_water:
    en: The drawn mass times the enthalpy of cold water as set, less as the source reported it.
    ru: Масса водоразбора на разность энтальпий холодной воды, заданной и фактической.

  # Warnings
  unsubstituted:
    en: "{hours} h have no data and are not substituted: the statement is incomplete."
    ru: "Нет данных за {hours} ч, и это время не досчитано: ведомость неполная."
  leak_unknown:
    en: The leak's heat is not in the total, since the water's temperature is not known.
    ru: "Энергия с утечкой не вошла в итог: температура воды неизвестна."
  leak_priced_at_mean:
    en: "{mass_t} t of the leak fall in time with no temperature, and are priced at the mean of the time that has one."
    ru: "Для {mass_t} т утечки температура неизвестна; принята средняя за время, когда она известна."
  cold_water_unknown:
    en: The cold-water correction is not in the total, since the drawn mass is not known.
    ru: "Поправка на холодную воду не вошла в итог: масса водоразбора неизвестна."
  drawn_unknown:
    en: The drawn mass is not known for the whole period.
    ru: Масса водоразбора известна не за весь период.
  not_scaled:
    en: The mean is not scaled, since the indoor temperature or a day's outdoor temperature is not known.
    ru: "Среднее не приведено к погоде: не задана температура в помещениях или наружная за часть суток."
  leak_not_billed:
    en: The imbalance of {imbalance_t} t is beyond the tolerance of {tolerance_t} t. With no rule set it is not billed.
    ru: "Небаланс {imbalance_t} т превышает допуск {tolerance_t} т. Он не начислен: правила расчёта не заданы."
  cold_water_assumed:
    en: The cold water's temperature is assumed, and the bound does not allow for that.
    ru: Температура холодной воды принята условно; погрешность этого не учитывает.
  cold_water_ignored:
    en: The source reported the cold water's temperature. With no rule set the register is not corrected.
    ru: "Источник сообщил температуру холодной воды. Поправка не внесена: правила расчёта не заданы."
  low_flow:
    en: The flow was below the meter's range for {percent} % of the period.
    ru: Расход был ниже диапазона измерений {percent} % времени.
  high_flow:
    en: The flow was above the meter's range for {percent} % of the period.
    ru: Расход был выше диапазона измерений {percent} % времени.
  lost_time:
    en: The meter was not working normally for {hours} h. With no rule set nothing is substituted.
    ru: "Нештатная работа {hours} ч. Досчёта нет: правила расчёта не заданы."
  fault_codes:
    en: The meter showed a fault code in {hours} h that are billed as measured. If it did not count then, mark that time as invalid.
    ru: Прибор показывал код ошибки в течение {hours} ч, начисленных по измерениям. Если счёта не было, отметьте это время как недостоверное.
  timers_overlap:
    en: Some records give the same time as both worked and lost. It is substituted, and their heat is kept. If the meter counted in it, it is billed twice.
    ru: В части записей одно и то же время указано и как работа, и как простой. Оно досчитано, а энергия этих записей учтена. Если счёт при этом шёл, время начислено дважды.
  interpolated:
    en: The heat of {hours} h is shared out by time, from a longer reading or a gap between counter readings.
    ru: Энергия за {hours} ч распределена по времени из более длинной записи или разности показаний за перерыв.
  flow_while_shut_off:
    en: There was flow while the circuit was marked as shut off. It is billed as measured.
    ru: Во время отключения был расход. Он начислен по измерениям.
  other_basis:
    en: Where the contract's basis was not available, the other one is billed.
    ru: Где договорный способ учёта был недоступен, применён другой.
  no_bound:
    en: The bound is not known, since the readings lack what it needs.
    ru: "Погрешность неизвестна: в показаниях нет нужных величин."
  partial_comparison:
    en: The register and the recomputed heat do not cover the same time.
    ru: Показания теплосчётчика и расчёт охватывают разное время.
  conflict:
    en: Some readings came twice with different values. The first is used.
    ru: Часть показаний получена дважды с разными значениями. Приняты первые.
  verification_expired:
    en: A meter's verification had expired.
    ru: Срок поверки прибора истёк.
  uncounted_flow:
    en: There was flow on a pipe that the scheme does not count.
    ru: Был расход по трубопроводу, который схема не учитывает.
  meter_mismatch:
    en: The register and the recomputed heat differ by more than rounding and sampling explain.
    ru: Показания теплосчётчика и расчёт расходятся сильнее, чем объясняют округление и осреднение.
  reverse_imbalance:
    en: More water returned than was supplied, beyond the tolerance.
    ru: Масса в обратном трубопроводе превышала массу в подающем сверх допуска.
  flow_meter_fault:
    en: The masses point to a faulty flow meter.
    ru: Массы указывают на неисправность расходомера.
  sensors_swapped:
    en: The temperature sensors may be swapped.
    ru: Возможно, перепутаны датчики температуры.
  stuck_sensor:
    en: A temperature stood still for a day or more.
    ru: Одна из температур не менялась сутки или дольше.
  negative_heat:
    en: Some hours have negative heat, which is kept in the sum.
    ru: В отдельные часы энергия отрицательна; она учтена в сумме.
  negative_draw:
    en: Some hours have a negative drawn mass, which is kept in the sum.
    ru: В отдельные часы водоразбор отрицателен; он учтён в сумме.

  # Why a revision differs
  cause_readings:
    en: "{circuit}: readings added: {added}, retracted: {removed}, changed or disputed: {altered}."
    ru: "{circuit}: показаний добавлено: {added}, отозвано: {removed}, изменено или оспорено: {altered}."
  cause_neighbours:
    en: "{circuit}: readings at or beyond the period's ends have changed."
    ru: "{circuit}: изменились показания на границах периода или за ними."
  cause_note:
    en: "{circuit}: a note ({kind}) was entered for {start} to {end}."
    ru: "{circuit}: внесена отметка ({kind}) с {start} по {end}."
  cause_note_retracted:
    en: "{circuit}: a note ({kind}) was retracted for {start} to {end}."
    ru: "{circuit}: отозвана отметка ({kind}) с {start} по {end}."
  cause_settings:
    en: "{circuit}: the settings changed ({details})."
    ru: "{circuit}: изменились настройки ({details})."
  cause_meters:
    en: "{circuit}: the meters changed ({details})."
    ru: "{circuit}: изменились сведения о приборах ({details})."
  cause_circuit:
    en: "{circuit} was added to the station."
    ru: Добавлена система {circuit}.
  cause_contract:
    en: The contract changed ({details}).
    ru: Изменился договор ({details}).
  cause_station:
    en: The station's name or time zone changed.
    ru: Изменилось название или часовой пояс узла учёта.
  cause_outdoor:
    en: "Days whose outdoor temperature changed: {days}."
    ru: Изменилась температура наружного воздуха за {days} сут.
  cause_version:
    en: Heatbound went from version {old} to {new}.
    ru: Версия Heatbound изменилась с {old} на {new}.

  # Disputes
  part_of_the_period:
    en: Our figure is the measured part, which leaves out up to {hours} h. Compare it only with a figure for the same time.
    ru: Наше значение — измеренная часть, без {hours} ч простоя. Сравнивать его можно только со значением за то же время.
  taken_as_exact:
    en: The other figure has no bound, and is taken as exact.
    ru: Погрешность второго значения не задана; оно принято точным.

labels:
  title: {en: Heat statement, ru: Ведомость учёта тепловой энергии и теплоносителя}
  numbered: {en: "No. {id}, revision {revision}", ru: "№ {id}, редакция {revision}"}
  preview: {en: "Preview: this is not an issued statement.", ru: "Предварительный расчёт: ведомость не выпущена."}
  void: {en: "Void since {at}: {reason}", ru: "Аннулирована {at}: {reason}"}
  superseded: {en: "Superseded by statement {id}.", ru: "Заменена ведомостью № {id}."}
  out_of_date: {en: "Out of date: data or settings have changed since it was issued.", ru: "Устарела: после выпуска изменились данные или настройки."}
  incomplete: {en: "Incomplete: see the remarks.", ru: "Ведомость неполная: см. замечания."}
  start: {en: Start, ru: Начало}
  end: {en: End, ru: Конец}
  timezone: {en: Time zone, ru: Часовой пояс}
  customer: {en: Customer, ru: Потребитель}
  address: {en: Address, ru: Адрес}
  contract_number: {en: Contract, ru: Договор}
  supplier: {en: Supplier, ru: Поставщик}
  station: {en: Station, ru: Узел учёта}
  rule_set: {en: Rule set, ru: Правила расчёта}
  issued_at: {en: Issued, ru: Выпущена}
  payable: {en: Payable heat, ru: Тепловая энергия к оплате}
  payable_cooling: {en: Payable cooling, ru: Холод к оплате}
  all_circuits: {en: Station, ru: Всего}
  measured: {en: Measured, ru: Измерено}
  measured_bound: {en: "its bound, not added", ru: "погрешность, не начисляется"}
  substituted: {en: Substituted, ru: Досчёт}
  leak: {en: Leak, ru: Утечка}
  losses: {en: Contract losses, ru: Потери по договору}
  cold_water: {en: Cold-water correction, ru: Поправка на холодную воду}
  total: {en: Total, ru: Итого}
  payable_drawn: {en: "Drawn and lost water, t", ru: "Невозвращённый теплоноситель, т"}
  rules: {en: How the lines came about, ru: Основания начисления}
  warnings: {en: Remarks, ru: Замечания}
  change: {en: "Against statement {id}", ru: "Изменения к ведомости № {id}"}
  circuit: {en: Circuit, ru: Система}
  meter: {en: Meter, ru: Прибор}
  serial: {en: "No. {serial}", ru: "№ {serial}"}
  verification_due: {en: "verification due {day}", ru: "следующая поверка {day}"}
  verification_unknown: {en: verification date not known, ru: дата поверки неизвестна}
  setup: {en: Settings, ru: Настройки}
  since: {en: "from {moment}", ru: "с {moment}"}
  meter_class: {en: "class {name}", ru: "класс {name}"}
  flow_range: {en: "flow {lower} to {upper} m³/h", ru: "расход от {lower} до {upper} м³/ч"}
  cold_water_set: {en: "cold water {temp} °C", ru: "холодная вода {temp} °C"}
  cold_water_reported: {en: "Cold water at the source, °C", ru: "Холодная вода на источнике, °C"}
  meter_heat: {en: By the register, ru: По теплосчётчику}
  recomputed_heat: {en: Recomputed, ru: По расчёту}
  meter_less_recomputed: {en: Difference, ru: Разность}
  comparison: {en: Register and recomputed heat, ru: Теплосчётчик и расчёт}
  budget: {en: Error budget of the measured heat, ru: Составляющие погрешности}
  bound: {en: Bound, ru: Погрешность}
  time: {en: "Balance of time, h", ru: "Баланс времени, ч"}
  counters: {en: Counters, ru: Показания интеграторов}
  no_counters: {en: No counter readings were received for this period., ru: Показания интеграторов за этот период не получены.}
  interpolated: {en: "≈ between the readings on either side.", ru: "≈ между двумя соседними показаниями."}
  chart: {en: "Heat metered each day, {unit}; the band is its bound", ru: "Измерено за сутки, {unit}; полоса — границы погрешности"}
  day: {en: Date, ru: Дата}
  less_left_out: {en: "Measured = Q − Left out", ru: "Измерено = Q − Не учтено"}
  combined: {en: "The method combines the terms; most do not simply add them.", ru: "Составляющие объединяются по методике, обычно квадратично."}
  read_from: {en: From, ru: С}
  read_until: {en: To, ru: По}
  codes: {en: Codes, ru: Коды}
  device_codes: {en: "in brackets: the device's own codes", ru: в скобках — коды прибора}
  assumptions:
    en: A bound assumes instruments within their limits and in their rated conditions, and no leak smaller than the tolerance. Temperatures and absolute pressures are weighted by mass. A dash is unknown, not zero.
    ru: Погрешность дана для исправных приборов в рабочих условиях и без утечки в пределах допуска. Температуры и абсолютные давления — средневзвешенные по массе. Прочерк означает «неизвестно», а не ноль.
  signature: {en: "signature, name, date", ru: "подпись, Ф. И. О., дата"}
  page: {en: Page, ru: Стр.}

units:
  GJ: {en: GJ, ru: ГДж}
  Gcal: {en: Gcal, ru: Гкал}
  MWh: {en: MWh, ru: МВт·ч}
  kWh: {en: kWh, ru: кВт·ч}
  t: {en: t, ru: т}
  m3: {en: m³, ru: м³}
  c: {en: °C, ru: °C}
  k: {en: K, ru: °C}
  mpa: {en: MPa, ru: МПа}
  h: {en: h, ru: ч}

columns:
  heat: {en: Q, ru: Q}
  heat_bound: {en: ±, ru: ±}
  left_out: {en: Left out, ru: Не учтено}
  substituted: {en: Substituted, ru: Досчёт}
  supply_mass_t: {en: M1, ru: M1}
  return_mass_t: {en: M2, ru: M2}
  mass_difference_t: {en: M1−M2, ru: M1−M2}
  drawn_mass_t: {en: Drawn, ru: Разбор}
  supply_temp_c: {en: t1, ru: t1}
  return_temp_c: {en: t2, ru: t2}
  delta_t_k: {en: t1−t2, ru: t1−t2}
  supply_pressure_mpa: {en: p1, ru: p1}
  return_pressure_mpa: {en: p2, ru: p2}
  working_h: {en: Work, ru: Работа}
  idle_h: {en: Idle, ru: Простой}

states:
  working: {en: Working, ru: Штатная работа}
  low_flow: {en: Flow below range, ru: Расход ниже диапазона}
  high_flow: {en: Flow above range, ru: Расход выше диапазона}
  no_power: {en: No power, ru: Нет питания}
  fault: {en: Fault, ru: Отказ}
  low_delta_t: {en: Δt below minimum, ru: Δt ниже минимума}
  no_data: {en: No data, ru: Нет данных}
  shut_off: {en: Shut off, ru: Отключение}

schemes:
  closed: {en: closed, ru: закрытая}
  open-two-meters: {en: "open, two flow meters", ru: "открытая, два расходомера"}
  open-three-meters: {en: "open, three flow meters", ru: "открытая, три расходомера"}
  single-pipe: {en: single pipe, ru: однотрубная}

methods:
  gost-8.728: {en: GOST R 8.728, ru: ГОСТ Р 8.728}
  en-1434: {en: EN 1434, ru: EN 1434}
  mi-2553: {en: MI 2553, ru: МИ 2553}
  mi-2553-max: {en: "MI 2553 (P ≈ 1)", ru: "МИ 2553 (P ≈ 1)"}
  gum: {en: GUM, ru: GUM}

# The terms of a budget, and the names of counters.
quantities:
  closed: {en: Circulating water, ru: Циркуляция}
  drawn: {en: Drawn water, ru: Водоразбор}
  cold_water: {en: Cold water, ru: Холодная вода}
  supply_mass: {en: Supply mass, ru: "Масса, подача"}
  return_mass: {en: Return mass, ru: "Масса, обратка"}
  hot_water_mass: {en: Hot-water mass, ru: "Масса, ГВС"}
  makeup_mass: {en: Make-up mass, ru: "Масса, подпитка"}
  mass_difference: {en: Mass difference, ru: Разность масс}
  supply_enthalpy: {en: Supply enthalpy, ru: "Энтальпия, подача"}
  return_enthalpy: {en: Return enthalpy, ru: "Энтальпия, обратка"}
  enthalpy_difference: {en: Enthalpy difference, ru: Разность энтальпий}
  cold_water_enthalpy: {en: Cold-water enthalpy, ru: Энтальпия холодной воды}
  calculator: {en: Calculator, ru: Вычислитель}
  dryness: {en: Dryness, ru: Степень сухости}
  resolution: {en: Register's last digit, ru: Младший разряд}
  interpolation: {en: Interpolation, ru: Интерполяция}
  heat: {en: Heat, ru: Энергия}
  volume: {en: Volume, ru: Объём}
  supply_volume: {en: Supply volume, ru: "Объём, подача"}
  return_volume: {en: Return volume, ru: "Объём, обратка"}
  hot_water_volume: {en: Hot-water volume, ru: "Объём, ГВС"}
  makeup_volume: {en: Make-up volume, ru: "Объём, подпитка"}
  working_hours: {en: Working time, ru: Наработка}
