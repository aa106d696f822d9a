"""Every number that was tuned on benchmarks, with its meaning.

The code reads each as `tuned.NAME` whenever it needs it, so a script can set them. The named numbers in other modules
are limits on cost, guards against rounding, and statistical conventions.

A *target* is a reward, warped to variance 1 among one model's results. A *side* is that of the model's cube.
"""

# The warm-up.
WARM_UP = 6  # Its fewest arms.
LONGEST_WARM_UP = 16  # Its most, however many parameters there are.
DESIGN_WIDTH = 0.9  # The share of each numeric range that it covers, around the centre.

# Step 1, fit: the model's priors.
LENGTH_MEDIAN = 0.37  # A length scale's median, in sides, times the root of the dimension.
LOG_LENGTH = 0.75  # The factor on that median for a parameter with a log scale.
LENGTH_SD = 0.75  # The sd of a length scale's log.
MATERN_MEDIAN = 0.75  # The median variance of the kernel's Matern part.
ADDITIVE_MEDIAN = 0.3  # The median variance of the kernel's additive part, for an axis of length scale 1.
WAVE_DECAY = 1.15  # The power of their order by which that part's cosines fade: the higher, the smoother.
WAVE_SPAN = 0.75  # The share of the first cosine's half period that a cube takes, so a curve may slope at its faces.
NOISE_MEDIAN = 0.01  # The noise variance's median, in targets.
NOISY_MEDIAN = 0.04  # The same, once replicates have shown noise.
VARIANCE_SD = 1.3  # The sd of the logs of the kernel's two variances,
NOISE_SD = 2.0  # and of the log of the noise's.
OPTION_DISTANCE = 0.5  # How far apart two options of a category are, in sides.
LABEL_ODDS = 1.0  # The log-odds at which listed numbers are taken for labels, which have no order.
LOCAL_MEAN = -1.5  # The target expected far from any result, in a cube smaller than the root,
LOCAL_SD = 0.05  # and that expectation's sd.
CENTRE_MEAN = -1.0  # The trend's expected slope in the squared distance from the space's centre,
CENTRE_SD = 2.5  # and that slope's sd.
FACE_MEAN = -0.35  # Its expected slope in the nearness to the space's faces,
FACE_SD = 0.6  # and that slope's sd.
GAP_OFFSET = 0.65  # What the log warp adds to each reward's gap to the best, in median gaps.
GAP_CAP = 5.0  # How far below the median very bad rewards level off, in median gaps, less one.
FEWEST_UNCAPPED = 40  # From so many results on, a model may choose a warp that does not level them off.
CLIFF_GAP = 3.0  # The search keeps away from rewards below a gap of this many times the range on either side,
LOPSIDED_CLIFF_GAP = 1000.0  # or of so many, if it has one reward below it or under a quarter of them above.
FEWEST_ABOVE_CLIFF = 4  # A gap must leave so many rewards to model.
SPARSE_NOISE = 0.01  # Below this noise variance, results beyond a model's inducing points add too little to pay for.
REFIT_STEPS = 2  # Newton steps for a parent's model, which starts from the root's hyperparameters.
LINEAR_RANGE = 3  # A constraint's values are linear up to so many times their typical size, and logarithmic beyond,
LARGEST_CONSTRAINT = 30  # up to so many times that range.

# Step 1: noise, drift, penalties and outliers.
APART = 0.01  # Neighbours at least this far away show how much rewards vary around a replicate.
AGREEMENT = 0.0001  # Replicates agree if they differ by at most this share of that variation.
NEAR = 0.1  # Without replicates, noise is inferred if results this near disagree,
VERY_NEAR = 0.03  # and those this near do not agree.
JUMP_CHANCE = 0.1  # That a jump lies between two such results of an objective without noise.
SLOW_DRIFT = 0.3  # Under drift, results a share t of the run apart are correlated by exp(-rate t^2). It is this rate,
FAST_DRIFT = 3.0  # or this.
DRIFT_ODDS = 12.0  # The log-odds of a change in the objective at which older results are dropped.
ALWAYS_VALID = 16  # The latest results that are never dropped.
PENALTY = 20.0  # A penalty code that recurs is over so many times as large as any other reward,
LONE_PENALTY = 100000.0  # and one that has come once, over so many times.
FEWEST_FOR_OUTLIERS = 17  # The results that it takes to tell an outlier from a steep slope.
OUTLIER_GAP = 4.0  # An outlier lies so many times its predicted range below that range.
OUTLIER_NOISE_SHARE = 0.5  # Noise must make up this share of that prediction's variance.
WALL_SHARE = 0.1  # If it does not, a result that is predicted to be among this worst share lies on a wall.
OUTLIER_OPTIMISM = 1.5  # The sds by which the search lowers the log-odds of an outlier.
DOUBT = 0.2  # The probability at which the search looks into a model of the outliers.

# Step 2, zoom.
CAPACITY = 3  # A terminal cube splits at this many results, so that a peak soon has one of its own,
DEPTH = 12  # until it has been halved this often. Closer peaks are one peak, whose own cubes zoom further.
WIDE_COUNT = 56  # The results that fill the wide cube when noise is slight.
FULL_DIMENSION = 3  # Below so many dimensions, that count falls with the root of the dimension.
NARROW_SHARE = 0.6  # The narrow cube's results, as a share of the wide one's.
NOISE_SHARE = 0.4  # The wide cube's count is doubled while noise is more than this share of its variance.
LONGEST_LENGTH = 3.0  # The most by which an axis that matters little lengthens a cube's side.
MOST_ROTATED = 12  # With more numeric axes, the narrow cube's results cannot show a valley's direction.
SELECTED_SHARE = 0.667  # Nor can the best results, if they are more than this share of all.
LARGEST_STRETCH = 30.0  # Of the variance along one rotated axis, over the typical one.
RIVAL_REACH = 0.75  # A rival's radius, as a share of the distance to a better result.
RIVAL_COUNT = 3  # The fewest results that it must hold.
ORDER_TRUSTED = 100  # After so many results, each listed number has a rival, as an option does.

# Step 2: valleys.
MOST_VALLEY_AXES = 24  # With more numeric axes, a quadratic has too many terms to fit in each episode.
VALLEY_FEWEST = 1.3  # The results for each of its terms that a study must have,
VALLEY_COUNT = 1.8  # and the results for each that it is fitted to.
VALLEY_FADING = 1.5  # The power of their squared distance by which their residuals are discounted.
VALLEY_OFFSET = 0.1  # What is added to each gap to the best before a power is taken, in median gaps.
VALLEY_ERROR = 0.5  # The most that its median error may be, as a share of that of a constant.
VALLEY_REACH = 3.0  # Half of a side of its cube, in median distances of the cube's results along that axis.
LEAST_CURVATURE = 0.03  # What is added to each axis's curvature, as a share of their mean.

# Step 3, index. A weight is the power to which a parent's odds follow that quantity.
COUNT_WEIGHT = 2.7  # In H: against many results,
COUNT_SCALE = 22  # from about this many on, times the root of the dimension.
OSCILLATION_WEIGHT = 0.4  # In J: against a stalled parent whose results are smooth.
LEAST_STALLED = 0.15  # In J: how far a parent counts as stalled even if its latest result was its best.
NEIGHBOURS = 8  # The fewest results from which an oscillation is measured.

# Steps 4 and 5, the sub-cube and the arm.
ARMS = 2  # In an episode. The paper's 2^d could never be afforded.
FEWEST_STARTS = 6  # Candidates start from the best quarter of a model's results, and at least from so many.
ELITE = 8  # The best candidates, which the next round starts from.
SD_FACTOR = 1.2  # It widens the model's sds, which take the fitted hyperparameters for certain.
PENDING_SHORTFALL = 0.8  # The sds by which a pending arm is expected to fall short of its prediction.
SHORTEST_STEP = 0.025  # Of a mutation, in sides.
POOR = 0.1  # The quantile of one of several objectives that counts as poor.
REFERENCE_MARGIN = 0.6  # With several objectives, how far below the front hypervolume is measured from, in its spans.
EXPLORING_PERIOD = 4  # While only some objectives are constant, one arm in so many looks for where they are not.
TIE_BREAK = 0.001  # The weight of the objectives' sum in a scalarisation.

# A low signal-to-noise ratio (SNR): results that are nearly all noise.
LOW_SNR_SHARE = 0.6  # The share of the variance, under a strong prior, that noise must make up.
LOW_SNR_NOISE = 0.8  # The median of its noise variance.
PRIOR_STRENGTH = 150.0  # What divides the medians of its kernel's two variances.
LOW_SNR_CENTRE_SD = 0.4  # The sd of its trend's slope in the squared distance from the centre. A low one keeps a peak.
TILT_SD = 0.2  # The sd, over the space, of its trend's linear part, which moves that peak.
LOW_SNR_LOCALITY = 3.0  # The log acquisition value that a play loses for each unit by which its mean is lower.
PEAK_PERIOD = 8  # One arm in so many plays the peak.

# Failures and outliers.
FAILURE_LENGTH = 0.28  # The classifier's length scale, in sides, times the root of the dimension.
RADIAL_WEIGHT = 0.1  # The weight of its radial part, beside the linear one.
BASE_RATE_VARIANCE = 9.0  # The least prior variance of the constant in its log-odds.
GENTLE_VARIANCE = 1.0  # The prior variance of the rest, where a chance varies gently over the space,
STEEP_VARIANCE = 25.0  # where it varies steeply,
EDGE_VARIANCE = 500.0  # at an edge,
SHARP_VARIANCE = 100000.0  # and at an edge that the plays have closed in on.
EDGE_ODDS = 1.0  # The search's prior log-odds of an edge. They settle the first few failures, which fit crashes too.
EDGE_MARGIN = 2.0  # The log-odds of survival that are held back at an edge.
SURVIVAL_POWER = 3.0  # The power of the chance of survival that weighs an arm's gain.
RECENT_PLAYS = 12  # Of a cube's latest so many plays,
FAILURE_SHARE = 0.2  # once more than this share have failed at an edge, only likely survivors are played.
RETRY_PERIOD = 6  # One arm in so many may retry an option that has only failed.
CRASH_SIGNIFICANCE = 0.002  # An option is given up once random crashes would explain its failures with less chance.
OUTAGE = 6  # The fewest failures in a row that may be an outage.
OUTAGE_SIGNIFICANCE = 0.002  # The earlier plays' rate of failures must give such a run with less chance than this,
MENDED = 8  # and so many plays after it must mostly work.

# Guesses and source trials.
GUESS_WIDTH = 0.4  # The width of a guess's density, as a share of each range.
CERTAINTY = 1.05  # The confidence whose weight would be infinite: just out of a user's reach.
SOURCE_CONFIDENCE = 0.5  # With which a source's best trial is taken as a guess.
SOURCE_WEIGHT = 0.3  # The weight of the model of its ranks, in the log density.
ODDS_BY_PROGRESS = 0.5  # The log-odds that a source was maximised, for each standard error by which it moved up,
ODDS_BY_SKEW = 4.0  # and for each unit by which its lower tail is the longer.
USER_PRIOR_MEAN = 0.0  # The trend's expected slope in their log density,
USER_PRIOR_SD = 0.7  # and that slope's sd.
USER_PRIOR_POWER = 5.0  # Over the number of results, the power of their density that weighs an arm's gain.

# Costs.
COST_POWER = 2.0  # The power of a play's expected cost that divides its gain.

# Trials' lengths, and stops that are told as complete.
UNTRAINED_GAP = 5.0  # First reports are left out if they are so many times as far from the best as the second ones.
PART_COST = 1.15  # Each part of a plan multiplies its count of unexplained lengths by this.
LEVELLED_WEIGHT = 0.2  # What a length counts for there if every curve that ends at it had levelled off.
LENGTH_TOLERANCE = 0.25  # The share by which a plan with rounding lets a whole trial fall short.
FLAT = 0.05  # A curve has converged if its last third adds at most this share of its gain.

# Forecasts of a learning curve's end. For log gaps, see `forecast.py`.
CURVE_SMOOTHING = 0.25  # The latest share of a curve that is averaged.
CURVE_AGREEMENT = 0.95  # The correlation of last reports with final rewards that allows a forecast at once.
GAP_UNIT = 0.054  # The gap from which log gaps are logarithmic, as a share of the first reports' median gap.
POWER_LAW_WEIGHT = 1.1  # The weight of a curve's further gain if it goes on as a power law,
EXPONENTIAL_WEIGHT = 0.36  # and if it goes on as an exponential decay.
LAST_REPORT_WEIGHT = 0.4  # The weight of the last report's difference from the average.
JUST_BEGUN = 3.0  # The log time that is left to a curve that has only just begun: a factor of 20.
USUAL_GAP = 0.38  # The log gap that projections are shrunk towards,
EARLY_SHRINKAGE = 0.57  # and by how much for a curve that has only just begun.
LATE_SD = 0.1  # The sd of the final log gap of a curve that is about to end,
EARLY_SD = 1.8  # and what is added to it for one that has only just begun.
PRIOR_CURVES = 1.5  # The finished curves that those sds count for.
OFFSET_VARIANCE = 0.38  # The prior variance of an objective's own offset from the projection, over the errors',
SLOPE_VARIANCE = 0.11  # and that of its own slopes.
PARALLEL_SD = 0.55  # The prior sd of the weight of the end that a curve has if it runs parallel to the finished ones.
SHARED_ERROR = 0.65  # The share of an error's variance that curves have in common if their rewards so far are alike,
STANDING_LENGTH = 1.5  # and the gap, in median deviations of the finished ones', over which it fades.
LEAST_SHORTFALL = 0.3  # The sds by which the sampler takes a stopped play to be worse than the best, at least.
LOOK_SPACING = 1.4  # The pruner looks at a curve when it has grown by this factor: each look is a chance to err.
TURNED = 4  # So many worse reports in a row show that a curve which has gained will gain no more.
STEADY = 3.0  # The sds of their slopes that are taken off the mean slope, at which it is expected to go on losing.
SHORT_BASELINE = 1.5  # A recent gain is less certain if the time grew by less than this factor while it was made.
FORECAST_NOISE = 0.05  # A forecast's noise variance in targets, over its variance in log gaps.

# Races over a finite set of instances.
PAIRED = 6  # The best complete races, which show the instances' effects.
RESIDUAL_CAP = 4.0  # The most that one of them adds to the residuals' variance, over the median one.
INSTANCE_SLOPE = 0.15  # The prior sd of the share by which an instance multiplies a gap in the mean.
RACE_RISK = 0.2  # A race stops when its chance to win is under this,
FEW_INSTANCES = 5  # and with more instances than so many, under proportionally less: each look is a chance to err.

# Endless seeds.
BLOCK = 6  # The arms that share a seed.
SHARING_ODDS = 3.0  # The log-odds of seeds' effects, against none, from which arms and picks allow for them.
COMMON_MEDIAN = 0.3  # The median variance of a seed's effect, in targets.
SMOOTH_EFFECT = 0.5  # The share of that variance which changes over the space, as the kernel's Matern part does.
UNEVEN_EFFECT = 0.1  # The share that counts as noise where the effect is taken for one offset.

# Hunting: the cubes and their models. The first two counts are for each axis, and once more.
HUNT_CAPACITY = 10  # A terminal cube splits at this many results,
HUNT_ZOOM = 4.0  # or when it is so many times as wide as the box around its latest result's neighbours.
HUNT_FEWEST = 5  # The fewest results that its model sees,
HUNT_COUNT = 128  # and the most.
HUNT_MARGIN = 0.5  # Between those, it sees all that lie within this share of its longest side.
HUNT_NOISE = 0.02  # The median of that model's noise variance, in targets.
HUNT_NOISE_SHARE = 0.6  # It sees twice as many while its left-out errors are this share of the targets' oscillation.
DISTANCE_ERROR = 0.2  # The error of a result's distance to such a border, as a share of that distance.

# Hunting: the index.
CLIMB_FIRST = -4.5  # A climb of a higher index takes the episodes that could go to a border.
HUNT_NEIGHBOURS = 2  # A point's neighbours are so many results for each axis, and so many more.
TAIL_FREEDOM = 4.0  # The degrees of freedom of the model's errors, whose tails are heavier than normal.
GAP_WEIGHT = 1.5  # In m: against each target by which a summit falls short of the level.
SLOPE_GAP = 2.0  # The gap that a point counts as having if it leads up to a known piece, or out of its model's sight.
FAILURE_GAP = 0.01  # Failures are expected this far beyond a model's highest target.
CLIMB_SPACING = 1.0  # In J: the power of the distance to the nearest arm, for a climb,
BORDER_SPACING = 1.5  # and on a border.
HUNT_DRAW = 0.25  # The scale of the index's random draw.

# A hunt's answers. No arm depends on these.
SHARE_MARGIN = 1.5  # The sds by which all of the border may be misplaced at once, at an end of a share's interval.
JOIN_MARGIN = 0.5  # The sds by which a way must lie inside, to join two parts for sure.
PROMINENCE = 1.0  # Otherwise they stay apart, if each rises so many sds above the way,
SHORT_GAP = 0.3  # and the gap between their results is at least this share of each one's diameter.

# The answers and the stopper. No arm depends on these.
ANSWER_NOISE = 0.3  # The median of the noise variance in the predictor's regressions,
EXACT_NOISE = 0.05  # and the same for an exact objective, where it stands for roughness.
FEWEST_ZOOMED = 12  # The fewest results of a regression around the best one,
ZOOM_ODDS = 3.0  # and the log-odds by which it must predict the nearer half of them better, to answer for that half.
ZOOM_ERROR = 1.5  # The margin that an interval gains, over the step by which the last of those moved its mean.
NOISY_SD_FACTOR = 1.15  # It widens the sd of a mean, which takes the fitted hyperparameters for certain.
ANSWER_SD_FACTOR = 1.4  # The same, unless noise is shown. Roughness has heavier tails than noise.
NOISY_FORECAST_FACTOR = 1.4  # It widens forecasts' errors under noise, since the curves that finished were lucky.
ERROR_NEIGHBOURS = 12  # The results whose errors show how wrong a regression is around a point,
ERROR_PRIOR = 4.0  # and the results that its own sd counts for beside them.
ROUGHNESS = 0.2  # Under noise, the share of the nugget's sd that may be detail of the mean,
INFERRED_ROUGHNESS = 0.3  # and the same if noise is only inferred.
NOISE_MISS = 0.01  # That the noise is larger than the bound which the closest pairs of results give.
OWN_ERROR = 0.3  # The share of a curve's forecast error that is its own. The rest does not average out.
OUTLIER_MISS = 0.005  # That a chance of an outlier lies beyond its bound. It is low, since the choice favours luck.
NEAR_LIKELIEST = 0.9  # If no result is likely to be feasible, those count that have this share of the best chance.
LINKS = 6  # For regions, each point is joined to this many, plus one a dimension up to as many again.
VALLEY_DEPTH = 0.4  # The least valley between two regions, in normal scores, beyond the noise.
RELEVANCE_ODDS = 2.0  # The log-odds that an axis must earn to be as likely to matter as not: its length was fitted.
SMALL_GAP = 0.01  # The least loss that counts, as a share of the recommendation's lead over the median settings.
GOOD_DOUBT = 0.2  # The highest chance that settings which count as good lose more than that.
EDGE_STEP = 0.25  # The end of a range must beat the value that lies so far in, as a share of the range,
EDGE_DOUBT = 0.1  # with at most this chance that it does not.
USUAL_GAIN = 0.12  # In the outlook's units: the median gain of as many plays again,
LARGEST_GAIN = 1.8  # the high end of its 95% interval,
LARGEST_SETBACK = 0.3  # and how far below 0 the low end lies, since noise may make a later recommendation worse.
SHORTEST_RUN = 24  # The results, plus two a dimension, before the stopper may call a search finished.
SHORT_RUN = 120  # The results at which the stopper's remaining gain is twice the outlook's high end.
