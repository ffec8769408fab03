"""Mappings and values that are possible, yet probably a slip. They warn, and change nothing."""
