"""An alert in a sentence or two, in English or Russian."""

from collections.abc import Mapping
from string import Formatter
from typing import Any

from heatbound.site.alerting import Language

_TITLES = {
    "leak": ("Leak", "Утечка"),
    "reverse_imbalance": ("More returns than is supplied", "Обратный небаланс"),
    "imbalance_shift": ("Possible small leak", "Возможна малая утечка"),
    "burst": ("Burst", "Порыв"),
    "night_draw": ("Night-time draw has risen", "Вырос ночной водоразбор"),
    "no_data": ("No data", "Нет данных"),
    "device_fault": ("Device fault", "Неисправность прибора"),
    "stuck_sensor": ("Stuck sensor", "Показания датчика не меняются"),
    "low_delta_t": ("Low Δt", "Малая разность температур"),
    "high_return_temperature": ("Return too hot", "Перегрев обратной воды"),
    "bound_above_limit": ("Error bound above its limit", "Погрешность выше допустимой"),
    "meter_mismatch": ("The meter's heat differs from ours", "Расхождение с тепловычислителем"),
    "clock_offset": ("The meter's clock is off", "Уход часов прибора"),
    "verification_due": ("Verification due", "Истекает срок поверки"),
    "zone_loss": ("Zone loss above the expected", "Потери в зоне выше ожидаемых"),
    "link_down": ("Gateway or broker down", "Нет связи со шлюзом или брокером"),
}
_BALANCE = (
    "Imbalance {imbalance_t} t against a tolerance of {tolerance_t} t; {rate_t_h} t/h.",
    "Небаланс {imbalance_t} т при допуске {tolerance_t} т; {rate_t_h} т/ч.",
)
_DETAILS = {
    "leak": _BALANCE,
    "reverse_imbalance": _BALANCE,
    "imbalance_shift": (
        "{rate_t_h} t/h ({rate_lower_t_h} to {rate_upper_t_h}); {lost_mass_t} t and "
        "{lost_heat_gj} {heat_unit} so far. A drifting flow meter looks the same. {points_to}",
        "{rate_t_h} т/ч (от {rate_lower_t_h} до {rate_upper_t_h}); потеряно {lost_mass_t} т и "
        "{lost_heat_gj} {heat_unit}. Так же выглядит дрейф расходомера. {points_to}",
    ),
    "burst": (
        "{rate_t_h} t/h is not coming back: {percent_of_supply} % of the supply.",
        "Не возвращается {rate_t_h} т/ч: {percent_of_supply} % подачи.",
    ),
    "night_draw": (
        "{draw_t_h} t/h at night, against the usual {usual_t_h}.",
        "Ночью {draw_t_h} т/ч при обычных {usual_t_h}.",
    ),
    "low_delta_t": ("{delta_t_k} K, under {limit_k} K.", "{delta_t_k} К при пороге {limit_k} К."),
    "high_return_temperature": (
        "{return_temp_c} °C, where the schedule has {scheduled_c} °C.",
        "{return_temp_c} °C, по графику {scheduled_c} °C.",
    ),
    "bound_above_limit": (
        "{bound_percent} %, over {limit_percent} %.",
        "{bound_percent} % при допустимых {limit_percent} %.",
    ),
    "meter_mismatch": (
        "In a day the register gives {meter_heat_gj} {heat_unit}, "
        "and recomputing {recomputed_heat_gj} {heat_unit}.",
        "За сутки по прибору {meter_heat_gj} {heat_unit}, "
        "по пересчёту {recomputed_heat_gj} {heat_unit}.",
    ),
    "clock_offset": ("By {offset_s} s.", "На {offset_s} с."),
    "verification_due": ("Not valid from {due}.", "Недействительна с {due}."),
    "zone_loss": (
        "{quantity}: {loss} ± {bound} {unit} in a day, against {expected_loss} expected.",
        "{quantity}: {loss} ± {bound} {unit} за сутки при ожидаемых {expected_loss}.",
    ),
    "link_down": ("Meters behind it: {meters}.", "Приборов за ним: {meters}."),
}
# A sentence for each of these keys that the evidence sets.
_CAUSES = {
    "device_fault": {
        "flow_meter_fault": ("A flow meter has failed.", "Отказ расходомера."),
        "device_fault": ("The device reports a fault.", "Прибор сообщает о неисправности."),
        "set_aside": ("Impossible values were set aside.", "Невозможные значения отброшены."),
        "sensors_swapped": (
            "The temperature sensors seem swapped.",
            "Похоже, перепутаны датчики температуры.",
        ),
    },
    "stuck_sensor": {
        "supply_temp_c": (
            "The supply has read {supply_temp_c} °C for a day.",
            "Подача сутки показывает {supply_temp_c} °C.",
        ),
        "return_temp_c": (
            "The return has read {return_temp_c} °C for a day.",
            "Обратка сутки показывает {return_temp_c} °C.",
        ),
    },
}
_WORDS = {
    "opened": ("new", "новое"),
    "ended": ("ended", "завершилось"),
    "reopened": ("reopened", "возобновилось"),
    "withdrawn": ("withdrawn: later data shows no such episode", "отозвано по новым данным"),
    "closed": ("closed by a dispatcher", "закрыто диспетчером"),
    "reminder": ("still not acknowledged", "всё ещё не подтверждено"),
    "test": ("A test message from Heatbound.", "Проверочное сообщение Heatbound."),
    "since": ("since", "с"),
    "events": ("{count} alert events", "событий — {count}"),
    "meter": ("meter", "прибор"),
    "link": ("link", "канал"),
    "zone": ("zone", "зона"),
    "leak": (
        "The loss is steady in t/h, as a leak's is.",
        "Потеря постоянна в т/ч, как при утечке.",
    ),
    "meter_drift": (
        "The loss follows the flow, as a drift does.",
        "Потеря следует за расходом, как при дрейфе.",
    ),
    "heat": ("Heat", "Тепло"),
    "supply_mass": ("Supply pipe", "Подающий трубопровод"),
    "return_mass": ("Return pipe", "Обратный трубопровод"),
    "GJ": ("GJ", "ГДж"),
    "t": ("t", "т"),
}


def word(name: str, language: Language) -> str:
    return _WORDS[name][language == "ru"]


def title(kind: str, language: Language) -> str:
    return _TITLES[kind][language == "ru"]


def place(station: str | None, circuit: str | None, subject: str | None, language: Language) -> str:
    """Where an alert is.

    >>> place("block-12", "heating", "meter 7001", "ru")
    'block-12/heating, прибор 7001'
    """
    what, _, name = (subject or "").partition(" ")
    named = f"{word(what, language)} {name}" if what in _WORDS else ""
    return ", ".join(filter(None, ["/".join(filter(None, (station, circuit))), named]))


def details(kind: str, evidence: Mapping[str, Any], language: Language) -> str:
    """The figures that matter most. Evidence whose heat was converted names its `heat_unit`.

    >>> details("low_delta_t", {"delta_t_k": 1.2345, "limit_k": 3.0}, "ru")
    '1,23 К при пороге 3 К.'
    """
    evidence = {"heat_unit": "GJ", **evidence}
    causes = [text for key, text in _CAUSES.get(kind, {}).items() if evidence.get(key)]
    sentences = [_DETAILS[kind]] if kind in _DETAILS else causes
    template = " ".join(sentence[language == "ru"] for sentence in sentences)
    names = [name for _, name, _, _ in Formatter().parse(template) if name]
    if not evidence.keys() >= set(names):
        return ""
    return template.format_map(
        {name: _shown(name, evidence[name], language) for name in names}
    ).strip()


def _shown(name: str, value: object, language: Language) -> str:
    if value is None:
        return "" if name == "points_to" else "?"
    if isinstance(value, list):
        return str(len(value))
    if isinstance(value, float | int):
        text = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return text.replace(".", ",") if language == "ru" else text
    return word(str(value), language) if value in _WORDS else str(value)
