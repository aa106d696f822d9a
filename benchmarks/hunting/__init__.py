"""Hunting for level sets."""
