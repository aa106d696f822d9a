"""The episode loop, and the algorithms that seek a peak."""
