"""``verify``: the claim, the pairing, the digits, the causes, and the wording."""
