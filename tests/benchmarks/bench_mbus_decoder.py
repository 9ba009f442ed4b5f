"""Wired frames decoded a second, by our decoder and by pymeterbus.

Both go from a frame's bytes to the value of every record; ours builds the snapshot fields too.
The frames are libmbus's test frames if the corpus (HEATBOUND_CORPUS) holds them, else simulated.
"""

import json
import os
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import meterbus

from heatbound_collectors.mbus.decode import decode
from heatbound_collectors.mbus.master import data_request
from heatbound_collectors.mbus.simulator import Segment, SimulatedMeter

ROUNDS, PASSES = 7, 20


def load_frames():
    folder = Path(os.environ.get("HEATBOUND_CORPUS") or Path(__file__).parents[3] / "shared")
    path = folder / "mbus" / "wired-frames.jsonl"
    if path.is_file():
        lines = path.read_text().splitlines()
        return "real", [bytes.fromhex(json.loads(line)["hex"]) for line in lines]
    values = {"heat_total_gj": 412.3, "volume_total_m3": 2950.5, "flow_m3h": 12.2}
    values |= {"supply_temp_c": 81.2, "return_temp_c": 47.5, "meter_time": datetime.now(UTC)}
    segment = Segment(SimulatedMeter(str(7000 + n), n, values.copy) for n in range(50))
    return "simulated", [segment.answer(data_request(n)) for n in range(50)]


def ours(frame):
    return [record.value for record in decode(frame, zone=UTC).records]


def theirs(frame):
    return [record.parsed_value for record in meterbus.load(frame).records]


def pymeterbus_reads(frame):
    try:
        return bool(theirs(frame))
    except Exception:
        return False


def frames_per_second(read, frames):
    start = time.process_time()
    for frame in frames * PASSES:
        read(frame)
    return len(frames) * PASSES / (time.process_time() - start)


def main():
    kind, frames = load_frames()
    common = [frame for frame in frames if pymeterbus_reads(frame)]
    rounds = [[frames_per_second(read, common) for read in (ours, theirs)] for _ in range(ROUNDS)]
    our_rate, their_rate = map(max, zip(*rounds, strict=True))
    print(f"{len(common)} of {len(frames)} {kind} frames that both read, best of {ROUNDS} rounds")
    print(f"heatbound   {our_rate:8,.0f} frames a CPU second ({our_rate / their_rate:.1f} times)")
    print(f"pymeterbus  {their_rate:8,.0f} frames a CPU second")
    return 0 if our_rate >= their_rate else 1


if __name__ == "__main__":
    sys.exit(main())
