"""Tuning jobs as users have them."""
