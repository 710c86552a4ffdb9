"""What changed in a stored portfolio between two run dates."""
