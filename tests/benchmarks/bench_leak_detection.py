"""Detection and false alerts on simulated circuits, beside a fixed threshold of 2 %.

python -m tests.benchmarks.bench_leak_detection [CIRCUITS [SIMULATOR or curve...]]
"""

import sys

import numpy as np

from tests.alerts.simulation import Simulator

SIMULATORS = {
    "hourly": Simulator(),
    "daily records": Simulator(record_h=24),
    "no resolution given": Simulator(resolution=False),
    "spikes, heavy tails": Simulator(spikes=True),
    "1 to 3 t/h": Simulator(flows_t_h=(1, 3)),
    "wander lasts 2 days": Simulator("lasting"),
    "wander accumulates": Simulator("walk"),
    "3 times the noise": Simulator(noise_percent=0.45, wander_percent=0.12),
}
FIRST_SEED = 100_000  # the thresholds were set on lower ones
WATCHED_DAYS, LEARNING_DAYS = 60, 4


def found(delays_h, within_h):
    return f"{100 * np.mean(np.array(delays_h) <= within_h):.0f} %"


def fixed_delay_h(simulator, seed, percent, days):
    supply_t, return_t = simulator.masses(seed, (days + 4) * 24, percent, days * 24)
    beyond = (1 - return_t / supply_t)[days * 24 :] > 0.02
    return beyond.argmax() + 1 if beyond.any() else np.inf


def main(circuits, names):
    seeds = range(FIRST_SEED, FIRST_SEED + circuits)
    print(f"{circuits} circuits a figure. Found after 7, 14 and 28 days of history:")
    for name in names:
        if name == "curve":
            curve(seeds)
            continue
        simulator = SIMULATORS[name]
        hours = (WATCHED_DAYS + LEARNING_DAYS) * 24
        false = sum(len(simulator.shifts(*simulator.masses(seed, hours))) for seed in seeds)
        rates = [
            f"{percent} % in {within_h} h: "
            + ", ".join(
                found([simulator.delay_h(seed, percent, days) for seed in seeds], within_h)
                for days in (7, 14, 28)
            )
            for percent, within_h in ((0.5, 24), (0.2, 72))
        ]
        months = circuits * WATCHED_DAYS // 30
        print(f"{name:22}", *rates, f"{false} false in {months} months", sep=" | ", flush=True)


def curve(seeds):
    print("Hourly, after 21 days. Leak; found in 24 h, in 72 h; by the fixed threshold in 72 h:")
    hourly = SIMULATORS["hourly"]
    for percent in (0.1, 0.15, 0.2, 0.3, 0.5, 1, 2, 3, 5):
        own = [hourly.delay_h(seed, percent, 21) for seed in seeds]
        fixed = [fixed_delay_h(hourly, seed, percent, 21) for seed in seeds]
        print(f"{percent:4} %", found(own, 24), found(own, 72), found(fixed, 72), sep=" | ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400, sys.argv[2:] or [*SIMULATORS, "curve"])
