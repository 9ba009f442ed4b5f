"""Finding the meters on a bus, by primary address or by a search of secondary addresses."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

from heatbound_collectors.bus import BusError
from heatbound_collectors.mbus.address import Identity
from heatbound_collectors.mbus.decode import FIXED, LONG_HEADER
from heatbound_collectors.mbus.frames import SELECTED, parse_frame
from heatbound_collectors.mbus.line import GarbageError, SilenceError
from heatbound_collectors.mbus.master import Master, data_request, require_data

_NOBODY = Identity.parse("EEEEEEEE0000FEFE")
_ID_DIGITS = 8


@dataclass(frozen=True, slots=True)
class Finding:
    """A meter, or with `problem` an address from which came no clean answer."""

    address: int | None = None
    secondary: Identity | None = None
    problem: str | None = None


def scan_primary(master: Master, addresses: Iterable[int]) -> Iterator[Finding]:
    for address in addresses:
        try:
            try:
                master.reset(address)
            except SilenceError:
                continue
            yield Finding(address, _identify(master, address).secondary)
        except GarbageError as error:
            yield Finding(address, problem=f"several meters, or a bad line ({error})")
        except SilenceError:
            yield Finding(address, problem="it acknowledges, but sends no data")


def scan_secondary(master: Master) -> Iterator[Finding]:
    yield from _search(master, "")
    master.deselect()


def _search(master: Master, digits: str) -> Generator[Finding, None, int]:
    """Go through the next digit of the id, and return how many meters that accounts for."""
    found = 0
    for digit in "0123456789ABCDE":
        # Few ids hold A to E, so those are tried only for a collision that is still unexplained.
        if digit == "A" and (found > 1 or not digits):
            break
        prefix = digits + digit
        finding = _probe(master, Identity.parse(prefix.ljust(_ID_DIGITS, "F")))
        if finding and finding.problem:
            _require_quiet_line(master)
            deeper = _search if len(prefix) < _ID_DIGITS else _search_namesakes
            explained = yield from deeper(master, prefix)
            if not explained:
                yield finding
            found += max(explained, 2)
        elif finding:
            yield finding
            found += 1
    return found


def _search_namesakes(master: Master, meter_id: str) -> Generator[Finding, None, int]:
    """Tell meters with one id apart by their medium, or else by their version."""
    for template in ("FFFFFF{:02X}", "FFFF{:02X}FF"):
        patterns = (Identity.parse(meter_id + template.format(byte)) for byte in range(0xFF))
        findings = [finding for pattern in patterns if (finding := _probe(master, pattern))]
        if not any(finding.problem for finding in findings):
            break
    yield from findings
    return len(findings)


def _probe(master: Master, pattern: Identity) -> Finding | None:
    try:
        try:
            master.select(pattern)
        except SilenceError:
            return None
        finding = _identify(master, SELECTED)
        # Acknowledgements merge, and so can frames, though hardly twice with a sound checksum.
        master.ask(data_request(SELECTED, 1), require_data)
        if finding.secondary and pattern.selects(finding.secondary):
            master.select(finding.secondary)
            return finding
        return Finding(secondary=pattern, problem="the answer does not name the meter selected")
    except (SilenceError, GarbageError) as error:
        return Finding(secondary=pattern, problem=f"several meters, or a bad line ({error})")


def _require_quiet_line(master: Master) -> None:
    """On a line that answers everything, the search would never end."""
    if _probe(master, _NOBODY):
        raise BusError(
            f"{master.line.url} answers even when no meter is selected:"
            " check the wiring, baud rate and parity"
        )


def _identify(master: Master, address: int) -> Finding:
    """From the header alone, so that encrypted and unreadable meters are found too."""
    frame = parse_frame(master.ask(data_request(address), require_data))
    ci, header = frame.payload[0], frame.payload[1:9]
    if len(header) < 8 or ci not in (LONG_HEADER, FIXED):
        return Finding(frame.address)
    return Finding(
        frame.address, Identity(header if ci == LONG_HEADER else header[:4] + b"\xff" * 4)
    )
