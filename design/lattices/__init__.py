"""Questions about lattices, whose cells may be too many to treat one by one."""
