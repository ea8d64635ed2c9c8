"""The experiments of Gaubert and Sharify's paper, with proofs added."""
