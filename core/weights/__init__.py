"""Treatment, entry and censoring weights."""
