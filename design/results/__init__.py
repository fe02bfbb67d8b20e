"""What all results share: their tables, charts and exports."""
