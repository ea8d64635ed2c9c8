"""Proved high-precision spectra: three engines and the choice among them."""
