"""Design reliable systems at least cost, with proof."""
