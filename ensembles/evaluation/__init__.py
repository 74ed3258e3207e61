"""How well and how fast `detect` works: test data, other methods, scores and benchmarks."""
