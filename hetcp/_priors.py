"""Every prior weight and penalty of `detect`.

Penalties are in twice the log likelihood, like the criterion of `trend.criterion`: 2 is Akaike's for one
parameter, and 6 and 10 are "strong" and "very strong" evidence for Kass and Raftery (1995).
"""

# The prior of a column's model is the weight of its trend times that of its noise. Grid points share it.
FLAT, LINE, CURVE, WALK, WARM_UP = 0.5, 0.15, 0.15, 0.2, 0.05
WHITE, AUTOREGRESSION, MIXTURE, SLOW_MIXTURE = 0.5, 0.3, 0.1, 0.1  # a mixture has both of the first two
DEPARTURES = (0.003, 0.1, 0.7)  # equally likely chances that a column has another model than the usual one

# Interventions, beside 2 log (the ways to place them).
INTERVENTION_PENALTY = 4.0  # for its kind, and for the variance that was fitted to its size
RAMP_PENALTY = 4.0  # for its width
SECOND_VARIANCE_PENALTY = 4.0  # where one column, such as a common factor, moves far more than the rest
# A level is likelier to bend again than to curve as well. Two bends also fit a parabola, so it takes three.
BENDS_RECUR, BENDS_RECUR_FROM = 10.0, 3

# Choices between whole fits.
LOADING_PENALTY = 2.0  # of a common factor, per column
MOVING_PENALTY = 2.0  # of any moving level, so that a flat one wins a tie
# Columns that wander can take the place of faint steps. These are times the log of the number of all columns;
# and per intervention, times the log of those that wander.
WANDERING_PENALTY, WANDERING_INTERVENTION_PENALTY = 4.0, 2.0
CLOSE = 10.0  # a lead below which the other reading is worth telling
INDEPENDENCE_PENALTY = 20.0  # of more steps and less dependence, against the cautious fit
NOISE_DRIFT_PENALTY = 6.0  # of a drifting noise level, against steps. Under spells, the two fit much alike
OWN_LEVEL_PENALTY = 40.0  # of a column's own noise level, beside naming the column
OVERDISPERSION_PENALTY = 6.0  # of noise beyond what known weights or an exposure give
LOG_SCALE_PENALTY = 12.0  # of noise that grows with the level

# Seasons.
PERIOD_PENALTY = 4.0  # beside the search, where the periodogram proposed the period
OCTAVE_PENALTY = 2.0  # for the variance that is fitted to an octave of harmonics
DRIFT_PENALTY = 6.0  # for that of a line in the pattern, or of its wandering
UNNAMED_PENALTY = 12.0  # against regular steps, where neither the calendar nor a shorter cycle vouches for it

# Sizes. A faint walk is the commonest movement that blurs one. Other movements get less weight there, which
# keeps the intervals in white noise within 1.3 times Student's.
OTHER_MOVEMENTS = 0.25
WANDERING_DOUBT = 2.0  # times a size's variance: a level that seems to wander little often wanders more
# Beside its penalty, before another change may take a wandering level's place. An effect's comparison rests
# on the last level alone, so there a false change costs more.
DOUBT_BESIDE_CHANGE, DOUBT_BESIDE_EFFECT = 2.0, 5.0
VARYING_EFFECT = 0.1  # the chance that an effect varies over its period

# In units of a z. It leaves most of the level to the dense score.
SPARSE_HANDICAP = 0.3

# Of `alpha`, where the columns share their noise. Their own parts are so much quieter that they need little.
OWN_PARTS_SHARE = 0.2
