"""The caps on events and replications, for every job.

An event is an arrival, or the end of a set-up, a run, a repair or a move. The compiled engine takes
some tens of millions a second. Caps count events and not seconds, so that a result does not depend
on the machine.
"""

from typing import NamedTuple

# A stock's customers can far outnumber the shop's own events. They count towards a cap only once
# they would make a run take this many times as long.
CUSTOMERS_FACTOR = 4

# One replication.
REPLICATION_EVENTS = 2_000_000  # unless the pilots show that it must be longer
ROUGH_REPLICATION_EVENTS = 300_000  # where a rough estimate will do
SLOW_STEP_EVENTS = 100_000  # spent for the sake of the step with the fewest batches

# One estimate: a policy in a world. A tighter precision than the default raises the events by the
# square of the ratio.
ESTIMATE_EVENTS = 100_000_000
FEWEST_REPLICATIONS = 20
MOST_REPLICATIONS = 2_000
# While a verdict is open, the replications may grow by this factor, or up to these events.
VERDICT_FACTOR = 10
VERDICT_EVENTS = 10_000_000

# One pilot run may take its share of the estimate's events, or else these.
OVERLOAD_PILOT_EVENTS = 16_000_000  # where the shop could be overloaded
SEARCH_PILOT_EVENTS = 2_000_000  # in a search, where it could not

# In a shop so large that one passage through it takes more events than this, the caps on a
# replication and on an estimate grow in proportion, up to the factor.
LARGE_SHOP_EVENTS = 100_000
LARGE_SHOP_FACTOR = 100


class RunCounts(NamedTuple):
    """The numbers and lengths of the pilots and replications for an estimate."""

    pilots: int  # in each round
    fillings: float  # the least length of the first, in times that the shop takes to fill
    pilot_share: float  # of the estimate's events, the most for one pilot run
    replications: int  # at least
    shortest: float  # the least length of a replication, as a share of a pilot run


MANY_RUNS = RunCounts(
    pilots=6, fillings=0, pilot_share=0.05, replications=FEWEST_REPLICATIONS, shortest=0.25
)
# Every run must first fill the shop. From this factor on, that takes so many events that they are
# better spent on a few long runs, and on pilots that are likely to settle in their first round.
FEW_RUNS_FACTOR = 10
FEW_RUNS = RunCounts(pilots=2, fillings=50, pilot_share=0.2, replications=10, shortest=0.1)

# For memory, the most steps times windows in pilots that run at once, and in a slice of
# replications. Each takes about 500 bytes.
TALLIES_IN_PILOTS = 1_200_000
TALLIES_IN_SLICE = 200_000

# Factors on the caps, for estimates that matter less than the reported ones.
EARLIER_WORLD_EFFORT = 0.5
SEARCH_EFFORT = 0.25
UNSPLIT_EFFORT = 0.25  # of the search for lots to set beside split ones
CURVE_EFFORT = 0.04

# The search for a recommendation.
SCREENING_EVENTS = 1_000_000  # for each starting policy
OVEN_ROUNDS = 6
OVEN_ROUND_EVENTS = 6_000_000
SEARCH_ROUNDS = 6
SEARCH_ROUND_EVENTS = 6_000_000
LAST_SEARCH_ROUND_EVENTS = 50_000_000

# Ranking and selection among its finalists. A finer indifference than the default raises the events
# by the square of the ratio.
SELECTION_EVENTS = 70_000_000
SELECTION_ROUNDS = 1_000
SELECTION_REPLICATION_EVENTS = 100_000  # at least; a shorter run takes longer to start than to run
SPLITTING_EVENTS = 40_000_000  # for one paired test of whether split lots pay

# Showing that a policy meets the limits on lead time.
LIMIT_ROUNDS = 12
LIMIT_EVENTS = 100_000_000  # for one policy on the way
CLOSE_CALL_EVENTS = 400_000_000  # for one that would be the advice, if it were shown to meet them
LIMIT_REPLICATIONS = 10_000

# Runs of an overloaded shop, which has no steady state to size them by.
OVERLOADED_EVENTS = 200_000
OVERLOADED_REPLICATIONS = 10
# A machine compares all steps with waiting batches, which at an overloaded stage may be thousands.
OVERLOADED_COMPARISONS = 4_000_000_000

# Single runs for a report.
ENGINE_CHECK_EVENTS = 3_000
ENGINE_CHECK_EVENTS_PER_STEP = 20  # if that is more
MOST_ENGINE_CHECK_EVENTS = 10_000
STOCK_CHART_EVENTS = 2_000_000
GANTT_WARMUP_EVENTS = 1_000_000
