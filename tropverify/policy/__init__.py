"""What is asked of each value and vector. These estimates are settled before any judging."""
