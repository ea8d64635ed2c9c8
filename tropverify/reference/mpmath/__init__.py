"""The ``mpmath`` engine: a second opinion that shares no root-finding with the others."""
