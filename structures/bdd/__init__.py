"""Binary decision diagrams (BDDs): built, reduced and evaluated."""
