"""The paper's Theorems 1 and 2, and Pellet's annuli."""
