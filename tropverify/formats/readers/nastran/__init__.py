"""Nastran's matrices: DMIG cards and OUTPUT4 files."""
