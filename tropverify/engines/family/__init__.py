"""Discs that hold for every member of a family: frames, circles, and the engine."""
