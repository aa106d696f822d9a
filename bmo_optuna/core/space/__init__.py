"""The unit cube: its axes, conditions and constraints, and the cubes and the tree that divide it."""
