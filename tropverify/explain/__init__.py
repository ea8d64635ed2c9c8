"""Untrusted: the causes of a failure, sensitivities, mix-ups and advice."""
