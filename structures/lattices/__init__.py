"""Connected-X-out-of-(m, n):F lattices: grids that fail where a pattern of cells has failed."""
