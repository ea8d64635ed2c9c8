"""What is proved about a spectrum: distances, digits, the paper's theorems and Pellet's annuli."""
