"""Guesses that the engines share. A fault here can lose a proof, but cannot give a wrong disc."""
