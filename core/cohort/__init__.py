"""The values that the analysis takes. Nothing here knows a column."""
