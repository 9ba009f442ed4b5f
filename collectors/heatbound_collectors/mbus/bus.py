"""A wired M-Bus as the schedule sees it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from heatbound_collectors.bus import Clock, CursorLookup, DeviceError, StaleError
from heatbound_collectors.mbus.line import Line
from heatbound_collectors.mbus.master import MeterReader, Readout
from heatbound_collectors.mbus.snapshot import FOREIGN_MEDIA, current_records
from heatbound_collectors.mbus.vif import TIME_POINT
from heatbound_collectors.meter import Meter
from heatbound_collectors.parsing import ReadingError, Rejected
from heatbound_collectors.reading import Reading
from heatbound_collectors.sink import Contact, Message, Parcel

_STALE_AFTER = timedelta(minutes=5)


@dataclass(frozen=True, slots=True)
class _LastNews:
    """A meter's last answer that differed from the one before."""

    readout: Readout
    counts_answers: bool  # whether its access number has been seen to move


class MbusBus:
    """One gateway or serial port, used by one thread."""

    def __init__(self, url: str, clock: Clock = lambda: datetime.now(UTC)) -> None:
        self.url = url
        self._clock = clock
        self._line = Line()
        self._news: dict[str, _LastNews] = {}

    def poll(self, meter: Meter, zone: ZoneInfo, cursor: CursorLookup) -> Iterator[Parcel]:
        """One parcel with a snapshot for each channel; channel n is the meter's subunit n − 1."""
        if meter.mbus is None or meter.mbus.url != self.url:
            raise DeviceError(f"meter {meter.id} is not on the M-Bus at {self.url}")
        reader = MeterReader(self._line.exchange, meter.mbus, meter.id)
        readout = reader.read(self._clock, everything=max(meter.routes) > 1)
        self._refuse_stale(meter.id, readout)
        meter_time = _meter_time(readout, zone)
        message = Message(meter.mbus.place, readout.received, readout.raw)
        if error := readout.cut_short_by:
            reason = f"telegram {len(readout.telegrams) + 1}: {error}"
            message.rejected.append(Rejected(error.raw, reason))
        for system in meter.routes:
            try:
                message.readings.append(_reading(meter, system, readout, meter_time))
            except ReadingError as refusal:
                message.rejected.append(Rejected(readout.raw, str(refusal)))
        if not message.readings:
            raise DeviceError("; ".join(item.reason for item in message.rejected), readout.raw)
        offset_s = meter_time.timestamp() - readout.received.timestamp() if meter_time else None
        contact = Contact(meter.id, readout.received, clock_offset_s=offset_s)
        yield Parcel("mbus", messages=[message], contacts=[contact])

    def close(self) -> None:
        self._line.close()

    def _refuse_stale(self, serial: str, readout: Readout) -> None:
        """Old values under a new time would book the heat to the wrong hours.

        Unchanged values alone prove nothing, as the meter may be idle. It takes a clock or an
        access number that should have moved.
        """
        news = self._news.get(serial)
        old = news.readout if news else readout
        counted = readout.telegrams[0].access_number != old.telegrams[0].access_number
        has_clock = _wall_clock(readout) is not None
        if not news or readout.records != old.records or (counted and not has_clock):
            self._news[serial] = _LastNews(readout, counted or bool(news and news.counts_answers))
        elif (has_clock or news.counts_answers) and readout.received - old.received >= _STALE_AFTER:
            raise StaleError(
                f"the meter repeats its values of {old.received:%Y-%m-%d %H:%M %Z}:"
                " it may need a reset_subcode, or a longer min_interval",
                readout.raw,
            )


def _wall_clock(readout: Readout) -> datetime | None:
    record = current_records(readout.records).get(TIME_POINT)
    return record.value if record and isinstance(record.value, datetime) else None


def _meter_time(readout: Readout, zone: ZoneInfo) -> datetime | None:
    """The meter's clock; of an hour that occurs twice, the one nearer to ours."""
    wall = _wall_clock(readout)
    if wall is None:
        return None
    candidates = [wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
    return min(candidates, key=lambda time: abs(time.timestamp() - readout.received.timestamp()))


def _reading(meter: Meter, system: int, readout: Readout, meter_time: datetime | None) -> Reading:
    fields = readout.fields(zone=None, subunit=system - 1)
    reading = meter.reading({**fields, "time": readout.received, "meter_time": meter_time}, system)
    if reading.resolution:  # which every number has
        return reading
    if system > 1:
        raise ReadingError(f"channel {system}: subunit {system - 1} has no current values")
    if medium := FOREIGN_MEDIA.get(readout.telegrams[0].medium or 0):
        raise ReadingError(f"this is a meter of {medium}, not of heat or water")
    raise ReadingError("the answer holds no current values")
