"""Weight summaries, balance, and the findings drawn from them."""
