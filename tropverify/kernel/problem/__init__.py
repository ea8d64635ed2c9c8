"""The polynomial, held exactly and unchangeable, with its integer and companion forms."""
