"""The main benchmark: four learners that really train, on 16 public data sets."""
