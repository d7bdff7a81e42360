"""The benchmarks: see scripts/bench --help."""
