"""The main benchmark of the search: real training on search spaces as public programs state them."""
