"""The hunt: the search for a level set, its model, its share and its pieces."""
