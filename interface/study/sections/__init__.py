"""The tables of a study that describe the system."""
