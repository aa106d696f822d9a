"""The benchmark of `predict`, `compare`, `summarize` and the importances."""
