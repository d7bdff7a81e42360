"""What the verification, the convergence sweep and the benchmarks share."""
