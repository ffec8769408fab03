"""Columns and their roles: joins, codes, rules and times."""
