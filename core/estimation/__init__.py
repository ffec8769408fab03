"""Model fits, variances and curves: arrays in, arrays out."""
