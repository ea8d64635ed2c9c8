"""Results as sheets of lines and tables, and progress."""
