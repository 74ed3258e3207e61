"""Every number in `detect` that is a matter of choice, each with its reason.

None of them sets the error rate: `significance` and the shifted copies do that.
Chapter 13's ablation shows what is lost without the main ones.
"""

import numpy as np

# ---- What can be analysed ----

# From fewer frames than this, a neuron's median and spread mean nothing.
FEWEST_FRAMES = 10
# Among fewer neurons than this, one ensemble can be the majority, and so pass for shared noise.
FEWEST_NEURONS_IN_A_POPULATION = 10
# The widest time scale leaves this many bins, so that a rare event can still happen a few times.
FEWEST_BINS = 100
# What all neurons have in common is learned from this many. More would only take longer.
NEURONS_SAMPLED = 64
# All neurons of a recording have the same kind of trace, so this many can tell which kind it is.
NEURONS_TO_TELL_THE_KIND = 10
# Raw fluorescence has under this share of zeros, so there a frame of zeros was dropped.
MOST_ZEROS_IN_RAW = 0.01
# Traces that rest exactly on their minimum for this share of the time are events, not light.
FEWEST_ZEROS_IN_EVENTS = 0.2
# Values handled at once: few enough to stay in the processor's cache and to let Ctrl-C through.
BLOCK_VALUES = 2**17
# Rows transposed at once: one byte of each fills a line of the processor's cache.
ROWS_TRANSPOSED = 64

# ---- From traces to levels ----

# A rise has level 1 in a neuron's top half, level 2 in its top fifth, and so on: each level is
# about three times as rare as the one before.
TAILS = (0.5, 0.2, 0.07, 0.02, 0.006, 0.002)
# A rise under this share of the neuron's largest has level 0. Ranks alone would make much of the
# faintest noise, such as light from a neighbour.
SMALLEST_RISE = 0.2
# A neuron's largest rise is measured without this top share of its rises, which may be freaks.
FREAK_SHARE = 0.002
# The baseline is the mean over this many bins either way, which is far longer than an event.
BASELINE_REACH = 32
# What outlasts this share of the recording is a drift: it could happen only a few times.
SLOW_SHARE = 1 / 24
# The shares of the bin before that may be subtracted: from none, to a decay over 200 bins.
MEMORIES = 1 - np.geomspace(1, 0.005, 24)
# Bleaching is measured in up to this many stretches: enough for a curve, too few to follow events.
FADING_STRETCHES = 8
# A stretch has at least this many bins, so that one event hardly changes its size.
FEWEST_BINS_IN_A_STRETCH = 100
# A stretch counts as at least this share of the usual size, or its silence would be magnified.
DEEPEST_FADING = 0.3
# Shared noise is removed if it is this many times what shifted neurons share by chance,
SHARED_NOISE_RATIO = 1.3
# and under this many times the size of its own dips. Noise gives 1.41, and activity gives more.
LOPSIDED_RATIO = 1.7
# Shared noise must stand out from this many shifted copies, since a rhythm's luck varies widely.
SHARED_NOISE_COPIES = 10

# ---- From levels to votes ----

# A level that a neuron reaches with chance u, it reaches with chance u**RESPONSE when driven.
RESPONSE = 0.25
# A member is driven in this share of the events. So a silent member costs an event 2 nats at most.
PARTICIPATION = 0.85
# The counts after each level start with this many windows like all others, so that none is empty.
IMAGINED_WINDOWS = 2
# A log vote is rounded to this many steps a nat. A byte then holds 8 nats, over the largest vote.
VOTE_STEPS = 16
# Windows that overlap by half show an event between once and twice, so each counts about 1 / 1.4.
OVERLAP_WEIGHT = 0.7

# ---- The scan ----

# Two neurons may be one cell seen twice, so an ensemble needs a third.
FEWEST_MEMBERS = 3
# Votes are also tried at their square root, which suits events that are weak but frequent.
STRENGTHS = (1.0, 0.5)
# The rate of events gives at least this many, since an ensemble is something that happens again.
FEWEST_EVENTS = 2
# The range of rates is halved this many times, which finds the best rate to within 2%.
RATE_HALVINGS = 8
# Odds of this many nats make an event certain. Going further would only risk an overflow.
CERTAIN_NATS = 300.0
# A neuron's gain skips the windows with a lower chance of an event, which add about nothing to it.
UNLIKELY_EVENT = 0.03
# Gains are worked out for the outsiders with most votes in the events: this many, and two a member.
SPARE_CANDIDATES = 16
# Partners are compared in this share of a neuron's windows, its best. The others add mostly noise.
BEST_WINDOWS_SHARE = 0.04
# They are compared in at least this many, or chance would choose them in a short recording.
FEWEST_BEST_WINDOWS = 20
# A starting group has this many neurons: enough to show events, yet seldom from two ensembles.
STARTING_SIZE = 5
# A group grows by half at most in a step, so this many steps let it reach a thousand members.
MOST_STEPS = 16
# A group with no support is given up once it falls this many nats below its best.
HOPELESS_FALL = 5.0
# A round of the scan ends after this many groups with no evidence. Twice as many add little.
MOST_FAILURES = 30
# The first round starts from at most this many neurons, so that the cost of copies stays linear.
MOST_STARTING_NEURONS = 1000
# A group's votes count as used in the windows with this chance of an event, and in those beside.
USED_CHANCE = 0.3
# A group is nothing new if it shares this much of its members with what is already known.
REPEATED_SHARE = 0.6

# ---- The test ----

# A recording with too few neurons for any group counts as this many nats, below every failure.
LOWEST_SUPPORT = -30.0
# The test takes no fewer copies than a significance of 0.05 needs.
FEWEST_COPIES = 19
# Copies are scanned this many at a time: the fewest whose spread can say that an answer is clear.
COPIES_AT_ONCE = 5
# Where most copies have positive support, it counts this many times. Only rhythms are so lucky,
# and a shift spoils part of their luck, as it moves each trace's less exact ends among its cycles.
RHYTHM_FACTOR = 2
# No p-value is given as lower than this, since the fitted tail was checked no further.
SMALLEST_P_VALUE = 0.0001

# ---- The sampler's model ----

# Rates of membership and of activation are Beta(1, RARITY): one in ten, and easily overruled.
RARITY = 9.0
# Once there are members to learn from, the best of these takes the place of RESPONSE.
RESPONSES = tuple(np.geomspace(0.04, 0.6, 12))
# How many observations that guess is worth: the first while searching, and then the best.
CONFIDENCES = (4.0, 8.0, 16.0, 32.0)
# Bins further apart than this count as independent. A wider scale sees any longer memory.
LONGEST_LAG = 20
# An autocorrelation is only noise unless the recording is this many times as long as its lag.
FEWEST_BINS_PER_LAG = 10
# Bartlett's formula has 2 here. With 3, a burst that fills many bins counts about as one.
BURST_FACTOR = 3
# A member's mean level must rise by this many SDs. A long recording makes any crosstalk certain.
SMALLEST_EFFECT = 0.25
# A neuron joins a second ensemble only if it responds there this share as strongly as in its first,
ECHO_SHARE = 0.45
# and it pays this many nats for each that it is in already. Both keep related ensembles apart.
OVERLAP_COST = 1.0

# ---- The sampler's moves ----

# A group counts as lost by the sampler if under this share of it is in any of its ensembles.
LOST_SHARE = 0.3
# A group that comes with no events is first given this share of the bins, between rare and common.
STARTING_SHARE = 0.03
# A candidate is given up below this evidence after two sweeps. At -40, faint ones were lost.
HOPELESS = -80.0
# A split must earn this many nats, which are odds of 150 to 1, or noise would cut ensembles up.
ENSEMBLE_COST = 5.0
# Steps towards the principal component along which a split is tried. Sampling then refines it.
POWER_ITERATIONS = 10
# A split is tried if that component is this many times what noise gives. Weaker ones fail anyway.
SPLIT_MARGIN = 1.3
# A group's first split may lose this share of the evidence, if its parts share hardly a neuron.
# The model fuses groups that are often on together, whose shared events are then paid for once.
SPLIT_ALLOWANCE = 0.25
# What "hardly a neuron" means, as a share of an ensemble's members.
FEW_MEMBERS = 0.1
# Sweeps over which each start averages an ensemble. Four starts make that 32 draws.
N_SWEEPS = 8
# The sampler's tables have this many entries a nat, and end where a flip is as good as certain.
TABLE_STEPS, TABLE_LIMIT = 64, 14.0
# Up to this many factors, a product is quicker than four log gammas. Both give the same value.
LONGEST_PRODUCT = 20
# A drift keeps over this share of its height in a slow moving average. Real ensembles keep 0.1.
DRIFT_SHARE = 0.3
# Two starts have found the same ensemble if the cosine between its probabilities is above this.
SAME_MEMBERS = 0.7
# A start's candidate that overlaps no reported ensemble by more than this is no disagreement.
NEGLIGIBLE_OVERLAP = 0.1
# Ensembles whose mean traces are correlated this much are one. Distinct real ones reached 0.8.
SAME_SIGNAL = 0.85

# ---- The time scale ----

# Merit is multiplied by this for each doubling of the width. Chapter 16 scores the other choices.
WIDTH_DISCOUNT = 0.85

# ---- Change between epochs ----

# An epoch's bleaching is smooth, so the means of this many stretches say all there is to know.
BLEACHING_STRETCHES = 100
# The curve's decays are no faster than this many e-folds an epoch, or they would follow events.
FASTEST_BLEACHING = 100
# A decay also lasts this many frames at the least, which matters in a short epoch.
SHORTEST_BLEACHING = 5
# The curve mixes this many rates of decay, close enough together to imitate any rate between.
BLEACHING_RATES = 20
# The curve is fitted this many times. Each round cuts off peaks, which are activity.
BLEACHING_ROUNDS = 3
# A neuron's median in an epoch is taken from about this many frames. More would only take longer.
FRAMES_SAMPLED = 1000
# A bin is skipped, to save time, if its chance of an event is under this whoever is left out.
NEGLIGIBLE_CHANCE = 0.01
# A member responds to some share of the events, never quite all, and a response is as high as the
# highest of some number of its own levels. The pair that best fits the ensemble is used.
RESPONSE_SHARES, RESPONSE_DRAWS = np.linspace(0, 0.9, 10), 4 ** np.arange(1, 6)
# A member responds in an epoch if it has this many nats there. At 0, luck would let in leavers.
LEAST_EVIDENCE_OF_RESPONSE = 1.0
# Blocks of time are exchanged this many times at once, before the test asks whether to go on.
EXCHANGES_AT_ONCE = 200
# A change that has passed still gets this many exchanges, so that a clear one has a low p-value.
FEWEST_EXCHANGES = 2000
# The test ends after this many exchanges, which allow a p-value low enough for 5,000 neurons.
MOST_EXCHANGES = 1_000_000
# A test ends once this many exchanges have matched the real score: its p is then known to a third.
ENOUGH_MATCHES = 10
# The halves of a split each keep this share of the whole's covariance. Choosing the halves of an
# ensemble that has only faded can give them nearly half of it.
KEPT_COVARIANCE = 2 / 3
# Between them there is under this share of what is within each. A few movers leave more than that.
NEGLIGIBLE_COVARIANCE = 0.25
# An absent ensemble still seems to have this share of its usual events, since others imitate it.
ABSENT_SHARE = 0.05
# Two ensembles that are active as one are both on in this share of the bins in which either is on,
COINCIDENT_TOGETHER = 0.8
# and two that are apart in this share. They are not 1 and 0, since events are missed, and coincide.
COINCIDENT_APART = 0.1
# A neuron is silent under this share of its usual activity, of which leaving alone spares more.
SILENT_SHARE = 0.1

# ---- Cautions, which change no answer ----

# Below this Best Match, two starts differ by about one member in three.
LOW_AGREEMENT = 0.7
# Calcium dips by well under this share of its peaks, and motion by about as much as it rises.
MOST_SYMMETRY = 0.85
# Dips and peaks are compared in the mean of about this many members, which evens out their noise.
MEMBERS_AVERAGED = 10
# This many frames either side of the steepest fall are left out, since one glitch is no artefact.
GLITCH_REACH = 10
