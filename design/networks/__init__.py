"""Networks as users give them: networkx graphs, edge lists and files, read and checked."""
