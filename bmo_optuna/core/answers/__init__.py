"""What a data set says. Every answer is a question to its `Predictor`."""
