"""One design point: vector fitting, pole-residue and state-space models."""
