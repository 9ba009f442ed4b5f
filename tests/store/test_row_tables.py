"""What travels to the database as JSON comes back as it was."""

import math
from datetime import UTC, datetime, timedelta, timezone

from heatbound import store
from heatbound.operations.receive import receive
from heatbound_collectors.sink import Contact, Parcel

AT = datetime(2026, 1, 15, 1, 2, 3, 456789, UTC)


def states_after(database, contacts):
    receive(database, Parcel("mqtt", [], contacts, [], {}), "test")
    with database.read() as transaction:
        return {state.meter: state for state in store.meters.states(transaction)}


def test_a_contact_keeps_its_time_under_any_offset(database):
    offsets = [timedelta(hours=20), timedelta(hours=-23), timedelta(seconds=9017)]
    contacts = [Contact(str(offset), AT.astimezone(timezone(offset))) for offset in offsets]
    assert [state.contact_at for state in states_after(database, contacts).values()] == [AT] * 3


def test_a_clock_offset_that_is_no_number_is_unknown(database):
    contacts = [Contact("a", AT, clock_offset_s=math.nan), Contact("b", AT, clock_offset_s=-0.25)]
    states = states_after(database, contacts)
    assert [states[meter].clock_offset_s for meter in "ab"] == [None, -0.25]


def test_text_that_looks_like_json_stays_text(database):
    texts = ["007", "null", '["a"]', "q\\u0000 \"ё😀' %s :x"]
    states = states_after(database, [Contact(text, AT, error=text) for text in texts])
    assert {meter: state.error for meter, state in states.items()} == {t: t for t in texts}
