"""From files to problems and spectra, and back. Nothing in a file is ever executed."""
