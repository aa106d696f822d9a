"""The search itself, on [0, 1)^d, maximising. It imports no host; docs/how-it-works.md is its map."""
