"""What leaves relopt as files: the HTML report, and the tables as CSV."""
