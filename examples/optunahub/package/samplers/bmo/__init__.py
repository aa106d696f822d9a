from bmo_optuna import BMOPruner, BMOSampler, BMOStopper, Guess, report_noise

__all__ = ["BMOPruner", "BMOSampler", "BMOStopper", "Guess", "report_noise"]
