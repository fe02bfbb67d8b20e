"""Study files: their tables, and the questions in them."""
