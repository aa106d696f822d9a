"""Every number that was tuned on benchmarks, with its meaning.

The code reads each as `tuned.NAME` whenever it needs it, so a script can set them. The named numbers in other modules
are limits on cost, guards against rounding, and statistical conventions.

A *target* is a reward, warped to variance 1 among one model's results. A *side* is that of the model's cube.
"""

# The warm-up.
WARM_UP = 6  # Its fewest arms.
DESIGN_WIDTH = 0.9  # The share of each numeric range that it covers, around the centre.

# Step 1, fit: the model's priors.
LENGTH_MEDIAN = 0.37  # A length scale's median, in sides, times the root of the dimension.
LOG_LENGTH = 0.75  # The factor on that median for a parameter with a log scale.
LENGTH_SD = 0.75  # The sd of a length scale's log.
MATERN_MEDIAN = 0.75  # The median variance of the kernel's Matern part.
ADDITIVE_MEDIAN = 0.3  # The median variance of the kernel's additive part, for an axis of length scale 1.
WAVE_DECAY = 1.15  # The power of their order by which that part's cosines fade: the higher, the smoother.
NOISE_MEDIAN = 0.01  # The noise variance's median, in targets.
NOISY_MEDIAN = 0.04  # The same, once twins have shown noise, and for every answer.
VARIANCE_SD = 1.3  # The sd of the logs of the kernel's two variances,
NOISE_SD = 2.0  # and of the log of the noise's.
OPTION_DISTANCE = 0.5  # How far apart two options of a category are, in sides.
LOCAL_MEAN = -1.5  # The target expected far from any result, in a cube smaller than the root.
CENTRE_MEAN = -1.0  # The trend's expected slope in the squared distance from the space's centre,
CENTRE_SD = 2.5  # and that slope's sd.
FACE_MEAN = -0.35  # Its expected slope in the nearness to the space's faces,
FACE_SD = 0.6  # and that slope's sd.
GAP_OFFSET = 0.65  # What the log warp adds to each reward's gap to the best, in median gaps.
GAP_CAP = 5.0  # How far below the median very bad rewards level off, in median gaps, less one.
CLIFF_GAP = 3.0  # Rewards below a gap of this many times the range on either side count as failures.
DRIFT_ODDS = 12.0  # The log-odds of a change in the objective at which older results are dropped.

# Step 2, zoom.
WIDE_COUNT = 56  # The results that fill the wide cube when noise is slight.
NARROW_SHARE = 0.6  # The narrow cube's results, as a share of the wide one's.
NOISE_SHARE = 0.4  # The wide cube's count is doubled while noise is more than this share of its variance.
LONGEST_LENGTH = 3.0  # The most by which an axis that matters little lengthens a cube's side.
RIVAL_REACH = 0.75  # A rival's radius, as a share of the distance to a better result.
RIVAL_COUNT = 3  # The fewest results that it must hold.

# Step 3, index. A weight is the power to which a parent's odds follow that quantity.
COUNT_WEIGHT = 2.7  # In H: against many results,
COUNT_SCALE = 22  # from about this many on, times the root of the dimension.
AGE_SCALE = 12  # In H: a parent's odds are at least doubled for about this many results after it has improved.
OSCILLATION_WEIGHT = 0.4  # In J: against a stalled parent whose results are smooth.
LEAST_STALLED = 0.15  # In J: how far a parent counts as stalled even if its latest result was its best.
NEIGHBOURS = 8  # The fewest results from which an oscillation is measured.

# Steps 4 and 5, the sub-cube and the arm.
SD_FACTOR = 1.2  # It widens the model's sds, which take the fitted hyperparameters for certain.
PENDING_SHORTFALL = 0.8  # The sds by which a pending arm is expected to fall short of its prediction.
SHORTEST_STEP = 0.025  # Of a mutation, in sides.
REFERENCE_MARGIN = 0.6  # With several objectives, how far below the front hypervolume is measured from, in its spans.

# Failures.
FAILURE_LENGTH = 0.28  # The classifier's length scale, in sides, times the root of the dimension.
RADIAL_WEIGHT = 0.1  # The weight of its radial part, beside the linear one.
EDGE_VARIANCE = 500.0  # The prior variance of its log-odds at an edge, over that for random crashes.
EDGE_MARGIN = 2.0  # The log-odds of survival that are held back at an edge.
SURVIVAL_POWER = 3.0  # The power of the chance of survival that weighs an arm's gain.
FAILURE_SHARE = 0.2  # Once more of a cube's recent plays have failed at an edge, only likely survivors are played.

# Guesses and source trials.
GUESS_WIDTH = 0.4  # The width of a guess's density, as a share of each range.
SOURCE_CONFIDENCE = 0.5  # With which a source's best trial is taken as a guess.
SOURCE_WEIGHT = 0.3  # The weight of the model of its ranks, in the log density.
MEASURE_MEAN = 0.0  # The trend's expected slope in their log density,
MEASURE_SD = 0.7  # and that slope's sd.
MEASURE_POWER = 5.0  # Over the number of results, the power of their density that weighs an arm's gain.

# Times.
COST_POWER = 2.0  # The power of a play's expected time that divides its gain.

# Forecasts of a learning curve's end. A level is a gap to the best result: see `learning_curve.py`.
CURVE_SMOOTHING = 0.25  # The latest share of a curve that is averaged.
LEVEL_UNIT = 0.054  # The gap from which levels are logarithmic, as a share of the first reports' median gap.
POWER_LAW_WEIGHT = 1.1  # The weight of a curve's further gain if it goes on as a power law,
EXPONENTIAL_WEIGHT = 0.36  # and if it goes on as an exponential decay.
LAST_REPORT_WEIGHT = 0.4  # The weight of the last report's difference from the average.
USUAL_LEVEL = 0.38  # The level that projections are shrunk towards,
EARLY_SHRINKAGE = 0.57  # and by how much for a curve that has only just begun.
LATE_SD = 0.1  # The sd of the final level of a curve that is about to end,
EARLY_SD = 1.8  # and what is added to it for one that has only just begun.
PRIOR_CURVES = 8.5  # The finished curves that those sds count for.
OFFSET_VARIANCE = 0.38  # The prior variance of an objective's own offset from the projection, over the errors',
SLOPE_VARIANCE = 0.11  # and that of its own slopes.
LEAST_SHORTFALL = 0.3  # The sds by which the sampler takes a stopped play to be worse than the best, at least.
FORECAST_NOISE = 0.05  # A forecast's noise variance in targets, over its variance in levels.

# The answers and the stopper. No arm depends on these.
SELECTION_BIAS = 10.0  # Over the number of results, the noise sds by which an interval's bad side is widened.
VALLEY_DEPTH = 0.4  # The least valley between two regions, in normal scores, beyond the noise.
SHORT_RUN = 70  # The results below which the stopper's estimate of the remaining gain is widened greatly.
NOISY_WIDENING = 2.0  # The factor that widens it under noise.
