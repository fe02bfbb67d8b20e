"""The replacement question, for one system or for a fleet."""
