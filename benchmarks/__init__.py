"""Speed and quality targets, measured beside their baselines. See docs/benchmarks.md."""
