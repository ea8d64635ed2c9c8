"""A reader for each format. It gives named arrays, and knows nothing of what they mean."""
