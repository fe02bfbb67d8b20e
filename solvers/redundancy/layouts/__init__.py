"""Which links of a network to build. See docs/methods/layouts.md."""
