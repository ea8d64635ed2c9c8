"""Speed, memory and accuracy as ratios against peers in one run. See docs/benchmarks.md."""
