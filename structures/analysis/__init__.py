"""What a tree of modules says beyond its value: minimal sets, importance, bounds and signatures."""
