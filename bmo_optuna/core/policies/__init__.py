"""The episode loop, and the three algorithms that it runs."""
