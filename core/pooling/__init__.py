"""One result from those of several imputations. Each field says here how it is pooled."""
