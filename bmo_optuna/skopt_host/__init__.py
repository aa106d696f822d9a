"""The scikit-optimize adapter."""
