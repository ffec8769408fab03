"""Enrolling at a time zero of the treatment's own: new users, and any start."""
