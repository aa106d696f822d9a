"""Results that are nearly all noise: one game a trial, or a measurement whose noise is ten times its signal."""

from __future__ import annotations

import numpy as np
from scipy.special import expit
from scipy.stats import ortho_group

from benchmarks.problems import Curve, Noise, Problem, gaussian, on_cube

ELO = np.log(10) / 400  # In log-odds.
GAMES = 1000


def _distances(dim: int, seed: int, *, coupled: bool) -> Curve:
    """The squared distance from the best settings. The axes matter unequally, and a random point has a mean of 1."""
    rng = np.random.default_rng(seed)
    centre, weights = rng.uniform(0.2, 0.8, dim), rng.permutation(np.geomspace(1, 4, dim))
    rotation = ortho_group.rvs(dim, random_state=rng) if coupled else np.eye(dim)
    mean = np.mean(((rng.random((4000, dim)) - centre) @ rotation) ** 2 @ weights)
    return lambda u: float(((u - centre) @ rotation) ** 2 @ weights / mean)


def bowl(dim: int, seed: int, elo: float, *, coupled: bool = False) -> Curve:
    """The Elo points that settings lose. Random ones lose `elo` on average."""
    distance = _distances(dim, seed, coupled=coupled)
    return lambda u: elo * distance(u)


def bell(dim: int, seed: int, elo: float) -> Curve:
    """Far from the best settings, the loss levels off at `elo`."""
    distance = _distances(dim, seed, coupled=True)
    return lambda u: elo * (1 - np.exp(-1.5 * distance(u)))


def lopsided(dim: int, seed: int, elo: float) -> Curve:
    """Too much of a parameter costs more than too little."""
    centre = np.random.default_rng(seed).uniform(0.25, 0.75, dim)
    return lambda u: elo * float(np.mean(np.expm1(3 * (u - centre)) - 3 * (u - centre))) / 0.5


def game(lead: float = 0.0, draw_margin: float = 0.0) -> Noise:
    """The opponent's score, if the best settings are `lead` Elo points ahead of it."""

    def play(lost: float, rng: np.random.Generator) -> float:
        chances = expit(ELO * (lost - lead + np.array([-draw_margin, draw_margin])))
        return float(np.mean(rng.random() < chances))

    return play


def games() -> list[Problem]:
    """Used in tuning."""
    return [
        on_cube("bowl-5", "games", 5, bowl(5, 1, 200), game(), GAMES),
        on_cube("coupled-5", "games", 5, bowl(5, 2, 300, coupled=True), game(lead=100), GAMES),
        on_cube("bell-4", "games", 4, bell(4, 3, 300), game(lead=50), GAMES),
        on_cube("lopsided-5-draws", "games", 5, lopsided(5, 4, 150), game(draw_margin=100), GAMES),
        on_cube("bowl-3-gaussian", "measurements", 3, bowl(3, 5, 100), gaussian(700), GAMES),
    ]


def games_holdout() -> list[Problem]:
    """Never run while choosing a design or a constant."""
    return [
        on_cube("bowl-5-steep", "games", 5, bowl(5, 11, 500), game(lead=30), GAMES),
        on_cube("coupled-5-draws", "games", 5, bowl(5, 12, 150, coupled=True), game(draw_margin=150), GAMES),
        on_cube("lopsided-8", "games", 8, lopsided(8, 13, 250), game(lead=50), GAMES),
        on_cube("bell-2-gaussian", "measurements", 2, bell(2, 14, 200), gaussian(550), GAMES),
    ]
