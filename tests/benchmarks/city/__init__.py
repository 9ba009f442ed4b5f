"""The parts of `bench_city`: a simulated city, the bare baselines, and each piece of work."""
