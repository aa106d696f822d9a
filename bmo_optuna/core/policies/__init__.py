"""The episode loop, and the four algorithms that it runs."""
