"""Analysis: how reliable a system is as it stands, and where it is weak."""
