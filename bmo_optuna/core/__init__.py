"""The search itself, on [0, 1)^d, maximising. It imports neither host; docs/how-it-works.md is its map."""
