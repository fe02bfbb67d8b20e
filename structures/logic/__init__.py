"""Boolean formulas over components: parsed, negated and simplified."""
