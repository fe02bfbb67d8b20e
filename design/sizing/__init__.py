"""How many units a K-out-of-N bank needs."""
