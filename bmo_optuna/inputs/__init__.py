"""What users pass in: its checks, its limits, and its encoding on the unit cube."""
