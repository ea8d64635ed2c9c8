"""The polynomial, dense or sparse, its integer form, and regions of the plane."""
