"""What was told: the record, and its columns for one objective."""
