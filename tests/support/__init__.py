"""Real servers, real processes and simulated cameras for the tests and the benchmarks."""
