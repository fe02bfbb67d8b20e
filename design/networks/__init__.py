"""Networks as users give them: graphs, edge lists and drawings, read and checked."""
