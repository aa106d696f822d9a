"""Every number that was tuned on benchmarks, with its meaning.

The code reads each as `tuned.NAME` whenever it needs it, so a script can set them. The named numbers in other modules
are limits on cost, guards against rounding, and statistical conventions.

A *target* is a reward, warped to variance 1 among one model's results. A *side* is that of the model's cube.
"""

# The warm-up.
WARM_UP = 6  # Its fewest arms.
DESIGN_WIDTH = 0.9  # The share of each numeric range that it covers, around the centre.

# Step 1, fit: the model's priors.
LENGTH_MEDIAN = 0.4  # A length scale's median, in sides, times the root of the dimension. It is a guess's width too.
LENGTH_SD = 1.0  # The sd of its log.
ADDITIVE_MEDIAN = 0.1  # The median variance of the kernel's additive part, for an axis of length scale 1.
WAVE_DECAY = 1.5  # The power of their order by which that part's cosines fade: the higher, the smoother.
NOISE_MEDIAN = 0.03  # The noise variance's median, in targets.
VARIANCE_SD = 2.0  # The sd of the logs of the kernel's three variances.
OPTION_DISTANCE = 0.5  # How far apart two options of a category are, in sides.
LOCAL_MEAN = -1.5  # The target expected far from any result, in a cube smaller than the root.
CENTRE_SD = 2.5  # The sd of the trend's slope in the squared distance from the space's centre,
SLOPE_SD = 0.7  # and of its other slopes: in the nearness to the space's faces, and in a measure's log density.
CLIFF_GAP = 3.0  # Rewards below a gap of this many times the range on either side count as failures.
DRIFT_ODDS = 12.0  # The log-odds of a change in the objective at which older results are dropped.

# Step 2, zoom.
WIDE_COUNT = 60  # The results that fill the wide cube when noise is slight.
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
SHORTEST_STEP = 0.015  # Of a mutation, in sides.
REFERENCE_MARGIN = 0.6  # With several objectives, how far below the front hypervolume is measured from, in its spans.

# Failures.
FAILURE_LENGTH = 0.28  # The classifier's length scale, in sides, times the root of the dimension.
RADIAL_WEIGHT = 0.1  # The weight of its radial part, beside the linear one.
EDGE_VARIANCE = 500.0  # The prior variance of its log-odds at an edge, over that for random crashes.
EDGE_MARGIN = 2.0  # The log-odds of survival that are held back at an edge.
SURVIVAL_POWER = 3.0  # The power of the chance of survival that weighs an arm's gain.
FAILURE_SHARE = 0.2  # Once more of a cube's recent plays have failed at an edge, only likely survivors are played.

# Guesses and source trials.
MEASURE_POWER = 10.0  # Over the number of results, the power of their density that weighs an arm's gain.

# The answers, the stopper and the pruner. No arm depends on these.
SELECTION_BIAS = 8.0  # Over the number of results, the noise sds by which an interval's bad side is widened.
VALLEY_DEPTH = 0.4  # The least valley between two regions, in normal scores, beyond the noise.
SHORT_RUN = 70  # The results below which the stopper's estimate of the remaining gain is widened greatly.
NOISY_WIDENING = 2.0  # The factor that widens it under noise.
CURVE_SMOOTHING = 0.25  # The latest share of a learning curve that the pruner averages.
