"""Tables and figures described once, and the formats that they are written in."""
