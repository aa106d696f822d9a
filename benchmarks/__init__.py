"""Benchmarks of bmo-optuna beside its peers. Run `python -m benchmarks --help`."""
