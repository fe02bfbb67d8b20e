"""Which repair policy to follow, and to what level to restore a failed bank."""
