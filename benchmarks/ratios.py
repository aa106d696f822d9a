"""Figures with their standard errors.

A figure is an array: its measured value, then simulated repeats of the measurement. Any arithmetic on figures, a clip
included, therefore carries the error along.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

Figure = np.ndarray
REPEATS = 2000
CLIP = 10.0  # No single problem counts for more than this factor.


def mean_of(samples: ArrayLike) -> Figure:
    """Of independent samples. One sample alone has no known error."""
    values = np.asarray(samples, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    rng = np.random.default_rng(zlib.crc32(values.tobytes()))
    return values.mean() + np.append(0, error * rng.standard_normal(REPEATS))


def geometric_mean_of(samples: ArrayLike) -> Figure:
    return np.exp(mean_of(np.log(samples)))


def clipped_ratio(ours: Figure, theirs: Figure) -> Figure:
    return np.clip(ours / theirs, 1 / CLIP, CLIP)


def pooled(ratios: Iterable[Figure]) -> Figure:
    """The geometric mean of several problems' ratios."""
    return np.exp(np.mean(np.log(list(ratios)), axis=0))


def ratio_of_sums(ours: ArrayLike, theirs: ArrayLike) -> Figure:
    """Of samples that were taken in pairs, such as the times of turns."""
    top, bottom = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    ratio = top.sum() / bottom.sum()
    return ratio + mean_of(top - ratio * bottom) / bottom.mean()


def shown(figure: Figure, digits: int = 2) -> str:
    error = figure[1:].std()
    return f"{figure[0]:.{digits}f} ± " + ("?" if np.isnan(error) else f"{error:.{digits}f}")
