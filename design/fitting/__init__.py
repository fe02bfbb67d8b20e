"""Lives fitted to records of failures and suspensions."""
