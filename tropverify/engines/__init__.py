"""Untrusted: each engine proposes data, and the kernel makes a certificate of it."""
