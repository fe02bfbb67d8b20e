"""From a CSV file or a workbook to the cells of a table."""
