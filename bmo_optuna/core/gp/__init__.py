"""One Gaussian process, and a classifier for events. Nothing here knows of plays."""
