"""The results in one box, turned into predictions. Nothing here knows the tree."""
