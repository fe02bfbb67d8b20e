"""What the cells of a table mean, whether they come from a file, a DataFrame or a graph.

`reader.read_table` takes a `grid` of cells through these steps:

1. `header` matches its headings to `columns`, by the user's `column_map` or by the `vocabulary`.
   `near_misses` refuses those that are nearly ours.
2. `stated_units` finds each number's unit, perhaps in a `unit_row` or in `unit_columns`.
3. `rows` reads the cells, with `numbers` in the table's own `notation`.
4. `repair_header` and `repair_rows` do the same for the columns of repair and of `banks`, among
   those that are left.

`components` and `links` then give the rows their meaning, and `unread` judges what was left over.
"""
