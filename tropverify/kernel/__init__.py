"""All that is trusted. docs/architecture.md gives the order in which to read it."""
