"""From rows to events, pauses, death and treatment on each subject's clock."""
