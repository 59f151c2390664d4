"""The controller's times and thresholds. A load is four numbers: kW, and amperes on L1, L2 and L3."""

# How long things take.
FOLLOWS_S = 30  # for a car to follow its charger, and a meter to show it
RELAYED_S = 90  # the same through a management system, which does not say when it has passed a change on
CONFIRM_S = 4  # a cut that its charger has not taken by then is not counted on
EXACT_S = 60  # a report is taken for the car's draw this long, and after that only as a floor
STALE_S = 1000  # and after this not at all; chargers report at least every quarter-hour
NEAR_S = 900  # a reading replaces the forecast in the slots that begin this soon

# Testing the meter against the cars' own steps.
TEST_STEP = (1.0, 3.0, 3.0, 3.0)  # the least that a meter must show
TEST_NOISE = 4  # and so many times what the other load moves in a minute
TEST_CUT = 1.3  # times that step, made on purpose after one failure
TEST_S = 600  # two readings further apart test nothing, and a doubt that nothing confirms ends
RETRIAL_EVERY_S, RETRIAL_S = 3600, 300  # a suspect meter that leaves no room gets 6 A to prove itself on
RETRIAL_LOAD = (4.3, 6.0, 6.0, 6.0)
CONTRADICTIONS = 3  # reports in a row, that make a charger's wiring suspect
UNBALANCE_A = 20  # the most by which one phase is taken to exceed the others unseen (VDE-AR-N 4100: 4.6 kVA)

# Guarding the fuse.
OVER = (0.05, 0.2, 0.2, 0.2)  # past the limit less the margin, or half of the margin if that is more
UNREPORTED_S = 420  # that a car which has slowed or stopped may go unreported, at the usual intervals
GUARD_S = 90  # a cut by the guard lasts this long

# Calm.
RISE_WAIT_S = 150  # after the other load has fallen
MOST_START_WAIT_S = 1920  # a load that keeps coming back doubles the wait for a start, up to this
CALM_S = 3600  # without a new load, after which that wait is the shortest again
WORTH_A_RISE = (0.4, 0.7, 0.7, 0.7)  # a fall of the other load
LOAD_STEP = (1.2, 2.1, 2.1, 2.1)  # a change that counts as a load coming or going
RISE_STEP = 0.08  # of an offer; a smaller rise is not made
TURN_S = 900  # that a car keeps its turn
LONG_TURN_S = 7200  # the same, where each pause costs a transaction
SUN_WAIT_S = 300  # before a car stops for lack of sun, and before it starts again for more
TURN_BONUS = 0.05  # of its need, by which a waiting car must be worse served than the one whose turn it takes
LEFT_BEHIND = 0.1  # and by which it must be worse served to take a turn that the plan gives to another

# Sharing.
TIGHT = 0.5  # of the room until their departure, that cars may need before none of them waits
BEYOND_A_DEFAULT = 1  # times an area's default need, that a car is allowed time for on top of it
SHORT_KWH = 0.1  # a plan that leaves a car more short than this has it take whatever it can get
LEAST_KW = 1.0  # worth offering, on a charger that can hold any power
DRIFT_KWH = 0.12  # by which a permission may exceed a stated need before it is cut shorter
MOST_TO_SHARE = 300  # cars; among more, the plan is followed as far as it fits
