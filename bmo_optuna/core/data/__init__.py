"""The data set, and the tests by which it reads the record."""
