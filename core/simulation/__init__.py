"""Designs, exact targets and the study runner."""
