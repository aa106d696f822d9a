"""What a study of any host says about settings and parameters: predictions, and the summary."""
