"""The offline benchmark: recorded results of real training, and emulators of them that answer at once."""
