"""The command line."""

COMMANDS = ("analyze", "simulate", "self-test")
