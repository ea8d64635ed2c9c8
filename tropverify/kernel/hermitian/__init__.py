"""The certificate for A - λB with A Hermitian and B definite. Clusters cost nothing."""
