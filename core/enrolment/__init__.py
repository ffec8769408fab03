"""Who is in, from when, and with which covariates: from tables and a mapping to a `Cohort`."""
