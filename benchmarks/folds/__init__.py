"""Jobs that are scored by five-fold cross-validation, and compared at an equal number of model fits."""
