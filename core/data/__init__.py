"""Reading a file and turning it into gaps: the only place that knows encodings and layouts."""
