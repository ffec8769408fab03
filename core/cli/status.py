"""Exit statuses other than 0."""

FAULT = 1
PROBLEM_WITH_INPUT = 2
INTERRUPTED = 130
