"""The tuned constants of the day's search, each with what it trades off.

No constant is in money. Prices are multiples of today's cost per trip, and temperatures of its cost per series, so that
they suit every currency and every size of day. Judge a change with the `day-*` rows of `make benchmark`.
"""

from lintegrate.day.rules import HOUR

# The sample of passengers

MOVES_PER_SECOND = 10_000
"""What a thread is assumed to make until that has been measured. The sample is sized by the moves that are to come."""
COHORTS_PER_MOVE, COHORTS_PER_ROOT_OF_SERIES, COHORTS = 0.1, 2500, (2000, 200_000)
"""A larger sample makes each move slower. On a smaller one, the search finds gains that other passengers lack."""
HOPS_PER_MOVE, GROUPS = 2, (1, 8)
"""The same holds for the groups of destinations, each of which needs a scan of all hops for every routing."""
FIRST_ROUTINGS, FIRST_ROUTINGS_SHARE = 8, 0.25
"""The routings at random shifts before the first move, and the most time for them. Fewer leave good moves unseen."""
VARIED_SHARE = 0.15
"""After each round, a routing draws this share of the shifts anew. More finds journeys that lie further off."""
FIRST_LOOK, STANDARD_ERRORS = 24, 1.5
"""The cohorts after which a move may first be given up, and how sure that must be. Less is quicker, and errs more."""

# The moves

GROWTHS, MOST_MOVED = (0.3, 0.3, 0.5, 0.5, 0.8), 16
"""A move draws one of these chances to take in one more series. Large moves are slow, but carry connections along."""
CANDIDATES, CANDIDATE_GAP = 16, 2 * HOUR
"""The partners that a trip tries for its link on either side, and how far away in time they may be."""
LINK_MOVES = 1.0
"""The exchanges of tails for each link that the moves of series have looked at."""
MOVING_PRICE = 3e-4
"""What each minute of a trip's shift costs, so that a trip stays where it is unless moving gains something."""

# The cooling

TEMPERATURES, FROZEN_FROM = (0.04, 0.001), 0.97
"""At the start and the end of a pass. In its last part no move may make the plan worse."""
REHEATS = (1, 4, 1, 0.4)
"""The factors on the first temperature that the passes take in turn. Hot ones explore, and cool ones refine."""
LINK_TEMPERATURE = 0.016
"""The most for exchanges of tails. Links differ far less in cost than series do, so they need less heat."""
PASS_MOVES_PER_SERIES, LEAST_PASS_MOVES = 3000, 60_000
"""The length of a pass, where there is time for several."""
ROUND_MOVES_PER_TRIP, ROUNDS = 15, (6, 30)
"""Each round of a pass pays for a flow and some routings, which take about as long as one move per trip."""
LATE_FLOWS_UNTIL = 0.5
"""Up to this share of a pass, a round begins with a flow that may use late links. Later it ends with a result."""
FLOW_SHARE = 0.5
"""If the flows would take more than this share of each round, the moves make better use of the time."""
CLOSING_MARGIN = 1.5
"""The last result gets this many times as long as the slowest one before it took, so that the time limit holds."""
MOST_CHAINS = 4
"""More chains would wait for each other, since the flow solver runs in only one thread at a time."""
BATCH_MOVES = 1000
"""The most moves between two looks at the clock."""

# The steering

STEERING_MOVES_PER_SERIES, LEAST_STEERING_MOVES = 2, 400
"""The moves between two changes of the prices. Fewer make the prices swing."""
LATE_PRICES = (0.07, 0.5)
"""The price of a minute by which a link is late, at the start and the end of a pass. A low one invites bold savings."""
LATE_PRICE_RISE, DECAY, MOST_FACTOR = 1.1, 0.97, 1000
"""A link that stays late gets dearer by the first factor each time. All raised prices fall back by the second."""
SURCHARGE = 20
"""How many vehicles a vehicle beyond the limit costs in addition."""
FRAGILITY_PRICES, FRAGILITY_STEP = (0.3, 100), 0.2
"""The range of the price of a link that is sure to pass a delay on, and how fast it may change."""
FRAGILITY_AIM, FRAGILITY_LIMIT, SIMULATED_DAYS = 0.8, 0.88, 40
"""The shares of the allowed rise in late trips at which the steering aims, and up to which a result may go.

The rest is left unused, because other delays, or other blocks for today that cost the same, give a slightly other rise.
"""
STURDIER_ATTEMPTS, STURDIER_RISE, STURDIER_MOVES_PER_TRIP = 6, 1.5, 15
"""If the cheapest links are too fragile, they are annealed so often, each time at a higher price of fragility."""
MINUTES_FROM, MINUTES_STEP = 0.4, 0.03
"""From this share of a pass on, the price of the minutes is steered. Before that, the temperature would mislead it."""
ESTIMATE_MARGIN, COUNTS_MARGIN = 1e-3, 3e-4
"""The share by which the sample's minutes should be below today's, so that those of other passengers are too."""
