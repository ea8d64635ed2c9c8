"""Other packages' objects as arrays and problems. The kernel calls these through its hook.

Like the readers of files, they decide which problem is meant, and no proof rests on them.
"""

from tropverify.adapters.free import free_unknowns
from tropverify.adapters.taking import array_of, coefficients_of, matrices_by_name

__all__ = ["array_of", "coefficients_of", "free_unknowns", "matrices_by_name"]
