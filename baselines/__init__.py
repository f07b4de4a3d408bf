"""Reference policies: rules, and the optimisers of the papers."""
