"""The certificate for the eigenvalues in a disc, and that there are no others, from probes."""
