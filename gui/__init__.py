"""The window. It shows what `core` computes, and computes nothing itself."""
