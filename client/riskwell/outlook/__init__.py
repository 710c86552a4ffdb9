"""The questions of a multi-year outlook, which the server answers."""
