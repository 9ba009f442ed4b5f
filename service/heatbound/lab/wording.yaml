# A comparison
compare.title: {en: "Comparison of laboratories", ru: "Межлабораторные сличения"}
compare.point: {en: "Point {point}", ru: "Точка {point}"}
compare.lab: {en: "Laboratory", ru: "Лаборатория"}
compare.errors: {en: "Error ± U (k = 2), %", ru: "Погрешность ± U (k = 2), %"}
compare.band: {en: "reference value ± U", ru: "опорное значение ± U"}
compare.added: {en: "with U² + U²ref", ru: "при U² + U²оп"}
compare.correlated: {en: "correlated, with U² − U²ref", ru: "с учётом корреляции, при U² − U²оп"}
compare.en_correlated: {en: "E_n correlated", ru: "E_n с корреляцией"}
compare.en_to: {en: "E_n to {number}", ru: "E_n к {number}"}
compare.beyond: {en: "above 1: no agreement", ru: "больше 1: нет согласия"}
compare.consistent:
  en: "Reference {reference} ± {uncertainty} %; χ² = {chi2} ≤ {limit}, p {p}: consistent."
  ru: "Опорное значение {reference} ± {uncertainty} %; χ² = {chi2} ≤ {limit}, p {p}: результаты согласуются."
compare.inconsistent:
  en: "Reference {reference} ± {uncertainty} %; χ² = {chi2} > {limit}, p {p}: NOT consistent."
  ru: "Опорное значение {reference} ± {uncertainty} %; χ² = {chi2} > {limit}, p {p}: результаты НЕ согласуются."
compare.subset:
  en: "Largest consistent subset: {labs} (without {left_out})."
  ru: "Наибольшее согласованное подмножество: {labs} (без {left_out})."
compare.rival:
  en: "Another of that size: {labs} (without {left_out})."
  ru: "Другое того же размера: {labs} (без {left_out})."
compare.subset_en: {en: "E_n to this reference: {ens}.", ru: "E_n к этому опорному значению: {ens}."}
compare.no_subset:
  en: "No subset of two or more laboratories is consistent."
  ru: "Согласованного подмножества из двух и более лабораторий нет."
compare.alone:
  en: "Only one laboratory measured here, so nothing is compared."
  ru: "Измерения выполнила одна лаборатория, сличение невозможно."

# A protocol's head and foot
title:
  en: "Verification protocol No. {number} of {date}"
  ru: "Протокол поверки № {number} от {date}"
date_format: {en: "%Y-%m-%d", ru: "%d.%m.%Y"}
instrument: {en: "Heat meter {designation}", ru: "Счетчик тепла {designation}"}
rating:
  en: "Flow: lowest {lower}, nominal {upper}, highest {max} m³/h; {delta_t}"
  ru: "Gн = {lower}; Gв = {upper}; Gs = {max} м³/ч; {delta_t}"
signature: {en: "Signature", ru: "Подпись"}
verdict.passed:
  en: "PASSED. The meter meets the requirements of the procedure. The verification is valid through {date}."
  ru: "ПРИГОДЕН. Теплосчетчик соответствует требованиям методики поверки. Поверка действительна по {date} включительно."
verdict.failed:
  en: "FAILED. The meter does not meet the requirements of the procedure, and is unfit for use."
  ru: "НЕПРИГОДЕН. Теплосчетчик не соответствует требованиям методики поверки и к применению не допускается."
verdict.incomplete:
  en: "INCOMPLETE. The procedure was not carried out in full, so the meter is neither passed nor failed."
  ru: "ПОВЕРКА НЕ ЗАВЕРШЕНА. Методика выполнена не полностью, заключение о пригодности не выносится."
detail.organisation: {en: "Accredited organisation", ru: "Аккредитованная организация"}
detail.protocol_number: {en: "Number of the protocol", ru: "Номер протокола"}
detail.date: {en: "Date of verification", ru: "Дата поверки"}
detail.protocol_date: {en: "Date of the protocol, if later", ru: "Дата протокола, если позднее"}
detail.kind: {en: "Kind of verification", ru: "Вид поверки"}
detail.model: {en: "Instrument", ru: "Средство измерений"}
detail.serial: {en: "Serial number", ru: "Заводской номер"}
detail.rating: {en: "Rated range", ru: "Диапазон измерений"}
detail.owner: {en: "Belongs to", ru: "Владелец"}
detail.duty: {en: "Energy verified", ru: "Поверяемая энергия"}
detail.flow_sensor: {en: "Pipe of the flow sensor", ru: "Трубопровод преобразователя расхода"}
detail.procedure: {en: "Procedure", ru: "Методика поверки"}
detail.procedure_number: {en: "Number of the procedure", ru: "Номер методики поверки"}
detail.standard:
  en: "Standards used (name, type, serial number)"
  ru: "Средства поверки (наименование, тип, заводской номер)"
detail.air_temp_c: {en: "Air temperature, °C", ru: "Температура воздуха, °C"}
detail.humidity_percent: {en: "Relative humidity, %", ru: "Относительная влажность, %"}
detail.air_pressure_kpa: {en: "Atmospheric pressure, kPa", ru: "Атмосферное давление, кПа"}
detail.inspection: {en: "External inspection", ru: "Внешний осмотр"}
detail.trial: {en: "Trial run", ru: "Опробование"}
detail.software: {en: "Identity of the software", ru: "Подтверждение соответствия ПО"}
detail.tightness: {en: "Leak test", ru: "Проверка на герметичность"}
detail.verifier: {en: "Verified by", ru: "Поверитель"}
choice.initial: {en: "initial", ru: "первичная"}
choice.periodic: {en: "periodic", ru: "периодическая"}
choice.heating: {en: "heating", ru: "нагрев"}
choice.cooling: {en: "cooling", ru: "охлаждение"}
choice.both: {en: "heating and cooling", ru: "нагрев и охлаждение"}

# Its tables
section.conditions: {en: "Conditions (clause {clause})", ru: "Условия поверки (п. {clause})"}
section.operations: {en: "Preliminary operations", ru: "Предварительные операции"}
section.water:
  en: "Flow and volume (clause {clause})"
  ru: "Объемный расход и объем (п. {clause})"
section.temperature:
  en: "Temperature and its difference (clause {clause})"
  ru: "Температура и разность температур (п. {clause})"
section.wet:
  en: "Heat, by the wet method (clause {clause})"
  ru: "Тепловая энергия, проливной метод (п. {clause})"
section.dry:
  en: "Heat, by the dry method (clause {clause})"
  ru: "Тепловая энергия, беспроливной метод (п. {clause})"
section.clock: {en: "Clock (clause {clause})", ru: "Текущее время (п. {clause})"}
points_note: {en: "Prescribed points: {points}.", ru: "Поверяемые точки: {points}."}
heat_note:
  en: "Reference heat is V·ρ·Δh, by MI 2412-97 at {pressure} MPa; ρ is that of {sides}."
  ru: "Эталонное значение равно V·ρ·Δh по МИ 2412-97 при {pressure} МПа; ρ взята {sides}."
side.supply: {en: "the supply pipe ({duty})", ru: "в подающем трубопроводе ({duty})"}
side.return: {en: "the return pipe ({duty})", ru: "в обратном трубопроводе ({duty})"}
column.line: {en: "Row", ru: "Строка"}
column.point: {en: "Point", ru: "Точка"}
column.quantity: {en: "Quantity", ru: "Величина"}
column.value: {en: "Value", ru: "Значение"}
column.allowed: {en: "Allowed", ru: "Допускается"}
column.operation: {en: "Operation", ru: "Операция"}
column.clause: {en: "Clause", ru: "Пункт"}
column.flow: {en: "G,\nm³/h", ru: "G,\nм³/ч"}
column.duration: {en: "Duration,\ns", ru: "Время,\nс"}
column.volume: {en: "V,\nl", ru: "V,\nл"}
column.supply: {en: "t₁,\n°C", ru: "t₁,\n°C"}
column.return: {en: "t₂,\n°C", ru: "t₂,\n°C"}
column.density: {en: "ρ,\nkg/m³", ru: "ρ,\nкг/м³"}
column.enthalpy: {en: "Δh,\nkJ/kg", ru: "Δh,\nкДж/кг"}
column.meter: {en: "Meter{unit}", ru: "Счетчик{unit}"}
column.reference: {en: "Reference{unit}", ru: "Эталон{unit}"}
column.error: {en: "Error", ru: "Погрешность"}
column.limit: {en: "Limit", ru: "Предел"}
column.status: {en: "Result", ru: "Результат"}
units.water: {en: "", ru: ""}
units.temperature: {en: ", °C", ru: ", °C"}
units.wet: {en: ",\nkWh", ru: ",\nкВт·ч"}
units.dry: {en: ",\nkWh", ru: ",\nкВт·ч"}
units.clock: {en: ", s", ru: ", с"}
error_unit.%: {en: "%", ru: "%"}
error_unit.K: {en: "°C", ru: "°C"}
quantity.flow: {en: "flow, m³/h", ru: "расход, м³/ч"}
quantity.volume: {en: "volume, l", ru: "объем, л"}
quantity.supply_temp: {en: "t₁, supply", ru: "t₁, подающий"}
quantity.return_temp: {en: "t₂, return", ru: "t₂, обратный"}
quantity.delta_t: {en: "Δt", ru: "Δt"}
quantity.clock: {en: "time", ru: "время"}
point.a: {en: "a", ru: "а"}
point.b: {en: "b", ru: "б"}
point.c: {en: "c", ru: "в"}
point.extra: {en: "extra", ru: "доп."}
point.cooling: {en: "cool. {point}", ru: "охл. {point}"}
status.passed: {en: "passed", ru: "соответствует"}
status.failed: {en: "FAILED", ru: "НЕ соответствует"}
status.missing: {en: "missing", ru: "нет данных"}
status.not_counted: {en: "not counted", ru: "не зачтено"}

# What went wrong
findings: {en: "Findings", ru: "Замечания"}
finding.operation:
  en: "Failed: {name} (clause {clause})."
  ru: "Не соответствует: {name} (п. {clause})."
finding.failed:
  en: "Failed: row {line}, {check}: the error is {error}, and the limit {limit}."
  ru: "Не соответствует: строка {line}, {check}: погрешность {error} при пределе {limit}."
finding.room:
  en: "No measurement counts, since the conditions were not met: {causes}."
  ru: "Измерения не зачтены, так как нарушены условия поверки: {causes}."
finding.not_counted:
  en: "Not counted: row {line}, {checks}: {causes}."
  ru: "Не зачтено: строка {line}, {checks}: {causes}."
finding.missing:
  en: "Missing: {check}{where}: {counted} of {needed} runs."
  ru: "Не выполнено: {check}{where}: зачтено измерений {counted} из {needed}."
finding.absent: {en: "Not stated: {names}.", ru: "Не указано: {names}."}
at_point: {en: " at point {point} ({ranges})", ru: " в точке {point} ({ranges})"}
range.flow: {en: "G {low}–{high} m³/h", ru: "G {low}–{high} м³/ч"}
range.delta_t: {en: "Δt {low}–{high} °C", ru: "Δt {low}–{high} °C"}
check.flow: {en: "flow", ru: "расход"}
check.volume: {en: "volume", ru: "объем"}
check.supply_temp: {en: "supply temperature", ru: "температура в подающем трубопроводе"}
check.return_temp: {en: "return temperature", ru: "температура в обратном трубопроводе"}
check.delta_t: {en: "temperature difference", ru: "разность температур"}
check.wet: {en: "heat (wet)", ru: "энергия (проливной метод)"}
check.dry: {en: "heat (dry)", ru: "энергия (беспроливной метод)"}
check.clock: {en: "clock", ru: "текущее время"}
below: {en: "{what}, where at least {low} is needed", ru: "{what}, а требуется не менее {low}"}
outside: {en: "{what}, outside {low}–{high}", ru: "{what} вне диапазона {low}–{high}"}
shortfall.volume_l: {en: "{value} l poured", ru: "пролито {value} л"}
shortfall.duration_s: {en: "poured for {value} s", ru: "пролив длился {value} с"}
shortfall.display_units:
  en: "{value} units of the display"
  ru: "приращение {value} ед. индикатора"
shortfall.clock_s: {en: "timed for {value} s", ru: "интервал {value} с"}
shortfall.flow_m3h: {en: "flow {value} m³/h", ru: "расход {value} м³/ч"}
shortfall.temp_c: {en: "temperature {value} °C", ru: "температура {value} °C"}
shortfall.delta_t_k: {en: "Δt {value} °C", ru: "Δt {value} °C"}
shortfall.air_temp_c: {en: "air at {value} °C", ru: "температура воздуха {value} °C"}
shortfall.humidity_percent: {en: "humidity {value} %", ru: "влажность {value} %"}
shortfall.air_pressure_kpa: {en: "air pressure {value} kPa", ru: "атмосферное давление {value} кПа"}

# The empty table
form.parts:
  en: "Flow, volume, temperatures, {point}: {ranges}"
  ru: "Расход, объем, температуры, {point}: {ranges}"
form.heating: {en: "Heat, {point}: {ranges}", ru: "Энергия нагрева, {point}: {ranges}"}
form.cooling: {en: "Cooling, {point}: {ranges}", ru: "Энергия охлаждения, {point}: {ranges}"}
form.clock: {en: "Clock: at least {seconds} s", ru: "Текущее время: не менее {seconds} с"}
form.note: {en: "A row for each run", ru: "Одна строка на измерение"}
form.method: {en: "Wet or dry", ru: "Проливной (wet) или беспроливной (dry)"}
form.ref_flow_m3h: {en: "Flow by the bench, m³/h", ru: "Расход по установке, м³/ч"}
form.meter_flow_m3h: {en: "Flow by the meter, m³/h", ru: "Расход по счетчику, м³/ч"}
form.ref_volume_l: {en: "Volume by the bench, l", ru: "Объем по установке, л"}
form.meter_volume_l:
  en: "Volume by the meter (dry: simulated), l"
  ru: "Объем по счетчику (или симулированный), л"
form.duration_s: {en: "Time of pouring, s", ru: "Время пролива, с"}
form.ref_supply_c: {en: "Supply by the standard, °C", ru: "t₁ по эталону, °C"}
form.ref_return_c: {en: "Return by the standard, °C", ru: "t₂ по эталону, °C"}
form.meter_supply_c: {en: "Supply by the meter, °C", ru: "t₁ по счетчику, °C"}
form.meter_return_c: {en: "Return by the meter, °C", ru: "t₂ по счетчику, °C"}
form.meter_delta_t_k: {en: "Δt by the meter, if shown", ru: "Δt по счетчику, если выводится"}
form.meter_heat_start_kwh: {en: "Heat shown before, kWh", ru: "Энергия до измерения, кВт·ч"}
form.meter_heat_end_kwh: {en: "Heat shown after, kWh", ru: "Энергия после измерения, кВт·ч"}
form.meter_heat_kwh: {en: "Or the heat of the run, kWh", ru: "Или энергия за измерение, кВт·ч"}
form.heat_resolution_kwh: {en: "Last digit of the display, kWh", ru: "Цена младшего разряда, кВт·ч"}
form.ref_clock_s: {en: "Time by the stopwatch, s", ru: "Время по секундомеру, с"}
form.meter_clock_s: {en: "Time by the meter, s", ru: "Время по счетчику, с"}
