"""Pickles of format 2 name `Guess` here, so this module must stay."""

from bmo_optuna.guess import Guess

__all__ = ["Guess"]
