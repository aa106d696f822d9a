"""What a history says: the recommendation, its interval, the regions."""
