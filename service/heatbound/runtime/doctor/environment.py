"""The HEATBOUND_* variables. Their values are never shown."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from heatbound.runtime.doctor.facts import Facts
from heatbound.runtime.doctor.findings import Finding, some_of
from heatbound.runtime.settings import FOLDER_VARIABLES, Settings
from heatbound.site.passports import passports
from heatbound_collectors.mbus.security import KEY_VARIABLE
from heatbound_collectors.modbus.catalogue import profile_files

_PREFIX = "HEATBOUND_"
_SETTINGS = {_PREFIX + name.upper() for name in Settings.model_fields}


def check_environment(facts: Facts | None) -> Iterator[Finding]:
    named = _secrets_named(facts) if facts else {}
    for name, owners in sorted(named.items()):
        if owners and not os.environ.get(name):
            yield Finding(
                "settings",
                "fault",
                f"{name} is not set, and the site file names it for {some_of(owners)}",
                "Set it for the service, and run this command with the service's environment.",
            )
    known = {*_SETTINGS, *FOLDER_VARIABLES, *named}
    for name, value in sorted(os.environ.items()):
        if name.startswith(KEY_VARIABLE):
            yield from _check_mbus_key(name, value)
        elif name not in known and name.upper() not in _SETTINGS:  # these may be in any case
            yield from _check_unknown(name, known, is_site_known=facts is not None)
    for load in (passports, profile_files):
        try:
            load()
        except (OSError, ValueError) as error:
            yield Finding("settings", "fault", str(error), "Mend that, or unset the variable.")


def _secrets_named(facts: Facts) -> dict[str, list[str]]:
    """Each with those that need it now."""
    named: dict[str, list[str]] = defaultdict(list)
    for meter in facts.meters.values():
        if meter.mqtt and meter.mqtt.password_env:
            is_needed = meter.in_service(facts.now)
            named[meter.mqtt.password_env] += [f"meter {meter.id}"] if is_needed else []
    for target in facts.targets:
        name = str(target.secret_env or target.apprise_env)
        named[name] += [f"notification {target.id}"] if target.enabled else []
    return named


def _check_mbus_key(name: str, value: str) -> Iterator[Finding]:
    if not re.fullmatch("([0-9A-Fa-f]{32})?", value.strip()):
        advice = "Set it to the meter's AES key, with no spaces."
        yield Finding("settings", "fault", f"{name} is not 32 hexadecimal digits", advice)


def _check_unknown(name: str, known: set[str], *, is_site_known: bool) -> Iterator[Finding]:
    if name.upper().startswith(_PREFIX):
        # Without the prefix, which would make every name resemble every other.
        endings = [each.removeprefix(_PREFIX) for each in known]
        nearest = get_close_matches(name.upper().removeprefix(_PREFIX), endings, 1, 0.7)
        meant = _PREFIX + nearest[0] if nearest else None
    else:
        meant = next(iter(get_close_matches(name.upper(), known, 1, 0.9)), None)
        if not meant:
            return
    # A broker's password may well be set before any meter names it.
    if meant or (is_site_known and not name.startswith("HEATBOUND_MQTT_")):
        advice = f"Did you mean {meant}?" if meant else "Unset it, or name it in the site file."
        yield Finding("settings", "warning", f"{name} is set, but nothing reads it", advice)
