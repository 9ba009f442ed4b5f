"""The kernel against a script that does the same hour by hour, with GTC and seuif97."""

import math
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import seuif97
from GTC import component, uncertainty, ureal

from heatbound.metrology.arrays import rss
from heatbound.metrology.kernel import evaluate
from heatbound.site.circuit import CircuitSettings

BLOCK_HOURS, BLOCKS, SCRIPT_HOURS, ROUNDS = 8000, 50, 1000, 9
SETTINGS = CircuitSettings.model_validate(
    {
        "scheme": "open-two-meters",
        "method": "mi-2553",
        "instruments": {
            "flow": {"percent": 1},
            "temperature": {"kelvin": 0.15, "per_degree": 0.001},
            "pressure": {"percent": 1},
        },
    }
)
FIELDS = ("mass_t", "temp_c", "pressure_mpa")


def make_block(seed):
    chance = np.random.default_rng(seed)
    ranges = {"supply": ((9, 12), (70, 130), (0.7, 0.9)), "return": ((6, 9), (40, 65), (0.3, 0.5))}
    block = {
        f"{pipe}_{name}": chance.uniform(*limits, BLOCK_HOURS)
        for pipe, own in ranges.items()
        for name, limits in zip(FIELDS, own, strict=True)
    }
    return block | {"hours": np.ones(BLOCK_HOURS)}


def with_limit(function, temp_c, mpa):
    value = function(mpa, temp_c)
    per_k = (function(mpa, temp_c + 0.01) - value) / 0.01
    per_mpa = (function(mpa + 0.001, temp_c) - value) / 0.001
    return value, math.hypot(per_k * (0.15 + 0.001 * temp_c), per_mpa * 0.01 * mpa)


def script_hour(pipes):
    """What the kernel gives for an hour: heat with its budget, drawn mass, and the tolerance."""
    masses, enthalpies, tolerance_t = [], [], 0
    for mass_t, temp_c, mpa in pipes:
        volume, volume_limit = with_limit(seuif97.pt2v, temp_c, mpa)
        masses.append(ureal(mass_t, mass_t * math.hypot(0.01, volume_limit / volume)))
        enthalpies.append(ureal(*with_limit(seuif97.pt2h, temp_c, mpa)))
        tolerance_t += mass_t * (0.01 + volume_limit / volume)
    cold = ureal(*with_limit(seuif97.pt2h, 5, 1.6))
    drawn = masses[0] - masses[1]
    heat = (masses[0] * (enthalpies[0] - enthalpies[1]) + drawn * (enthalpies[1] - cold)) / 1000
    budget = [component(heat, source) for source in (*masses, *enthalpies, cold)]
    return heat.x, uncertainty(heat), budget, drawn.x, uncertainty(drawn), tolerance_t


def kernel_block(block):
    result = evaluate(block, SETTINGS)
    bounds = [rss(*estimate.terms.values()) for estimate in (result.heat, result.drawn_mass)]
    return result.heat.value, *bounds


def hours_per_second(work, items, hours):
    started = time.process_time()
    for item in items:
        work(item)
    return hours / (time.process_time() - started)


def main():
    blocks = [make_block(seed) for seed in range(BLOCKS)]
    hours = [
        [
            [float(blocks[0][f"{pipe}_{name}"][i]) for name in FIELDS]
            for pipe in ("supply", "return")
        ]
        for i in range(SCRIPT_HOURS)
    ]
    expected = np.array([script_hour(hour)[:2] for hour in hours])
    np.testing.assert_allclose(
        np.transpose(kernel_block(blocks[0])[:2])[:SCRIPT_HOURS], expected, 1e-4
    )
    rates = [
        (
            hours_per_second(kernel_block, blocks, BLOCKS * BLOCK_HOURS),
            hours_per_second(script_hour, hours, SCRIPT_HOURS),
        )
        for _ in range(ROUNDS)
    ]
    kernel, script = np.median(rates, axis=0)
    print(
        f"kernel {kernel:,.0f} hours/s; script {script:,.0f} hours/s; {kernel / script:,.0f} times"
    )


if __name__ == "__main__":
    main()
