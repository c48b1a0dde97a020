"""The tracker's and the planners' tuned numbers, each with its unit and its reason.

docs/performance.md has what the score does without each of the main ones. Sizes of grids, bounds on memory
and guards against rounding stay beside the code that needs them.
"""

import math

# Not tuned, but shared by several kernels, whose own constants cannot be imported once they are compiled

# A mode whose weight has decayed below this has lost the digits of its moments.
NO_WEIGHT = 1e-150
# The mean of a distance in the plane over its root mean square, for a round Gaussian.
MEAN_OF_RMS = math.sqrt(math.pi) / 2

# Filters

# A plot is an outlier beyond this squared distance from every mode, in variances. Real tails are long.
GATE = 100.0
# Even a radar that is said never to fail may do so, so no chance of detection is taken as above this.
BEST_DETECTION = 0.995
# With no stated velocity, a named track starts at rest, to within this many m/s.
UNKNOWN_SPEED = 300.0
# Before a second plot, the rate of climb is zero to within so many m/s: when steady, and in a hard pull.
# Those and the noise of a pull are for aircraft of the last speed, and less for classes that are slower.
UNKNOWN_CLIMB, UNKNOWN_PULL, AIRCRAFT_SPEED = 30.0, 150.0, 200.0
# The noise of a pull, in m^2/s^3, is about that of 2 g for a second. Pulls begin and end at these rates.
PULL_NOISE, PULLS_BEGIN, PULLS_END = 400.0, 1 / 300, 1 / 6

# Among several sensors, a target with no measured height may fly up to so many metres high, or if that is
# less, up to this share of the farthest range.
CEILING, CEILING_SHARE = 12_000.0, 0.05

# Classes

# No model fits real motion, whose surprises come in runs. So its likelihood counts by this power for the
# class.
MOTION_TRUST = 0.8
# A track may pass from one target to another, so its class and its size are drawn anew once in so many
# seconds.
CLASS_SECONDS = 300.0
# A cross section changes with the aspect. Its variance grows by so many dB^2 a second.
RCS_DRIFT = 0.02
# A classifier's verdicts on one track are independent if they are so many seconds apart, and never say more
# than this against a class.
CLASSIFIER_SECONDS, LEAST_LIKELIHOOD = 2.0, 1e-3
# The chance that a camera makes out a target in its view, and that it names one which has no track.
CAMERA_SEES, CAMERA_STRAYS = 0.9, 0.03
# Mist or a tree hides a target look after look, so only so many of a camera's misses in a row count.
CAMERA_MISSES = 2

# Echoes

# This share of a target's plots has a strength that its model does not explain. This share of the even false
# plots is more than noise.
ODD_ECHOES, STRONG_FALSE = 0.01, 0.2
# The mean dB that are lost for lying off the middle of the beam, for a target anywhere inside it.
BEAM_LOSS = 2.0

# Hovering

# Under a radar with a blind speed, a class that does not say otherwise hovers for so many seconds.
HOVER_SECONDS = 120.0
# The rates a second at which a target stops: from any speed, and from below this share of its class's.
SUDDEN_STOPS, SLOW_STOPS, SLOW = 1e-3, 0.5, 0.15
# It then drifts at this share of its class's speed, and is this much less apt to leave than one that flies.
HOVER_DRIFT, HOVER_LEAVING = 0.005, 0.4

# Platforms

# A pose is fresh for so many seconds. After that, the heading grows doubtful by so many radians a second.
FRESH_POSE, SWAY_UNDER_WAY, SWAY_AT_REST = 1.5, math.radians(1.0), math.radians(0.05)
# Plots whose directions are this doubtful, in radians, would only go to the wrong tracks.
LOST_BEARINGS = math.radians(5.0)

# Several sensors

# A sensor has had a plot of a track lately if that was within so many seconds.
LATELY = 30.0
# The chance that a sensor can see a target that another has lately seen: if it never has, and if it has. A
# hill, the horizon or a fault may hide it. What misses have said of that fades in so many seconds.
FIRST_VISIBLE, VISIBLE, HIDDEN_SECONDS = 0.9, 0.98, 60.0
# How far a sensor is expected to be off: in radians, as a share of the picture's reach for its ranges and
# for its place, and in seconds.
OFF_IN_AZIMUTH, OFF_IN_RANGE, OFF_IN_PLACE, OFF_IN_TIME = math.radians(0.3), 6e-4, 2e-4, 0.2
# An offset is taken out once the plots make it e to this power times likelier than none.
PROVEN_OFFSET = 3.0

# Association

# A plot is scored if it lies within this many standard deviations of a track's widest mode.
PAIR_GATE = 5.0
# A look can touch a track that lies within this many of its root mean square errors of the beam.
NEAR_BEAM = 4.0
# How much likelier an identity is than one picked at random: on the track that has it, on a track that has
# another, and on a false plot. Codes are garbled and changed, so none of them is proof.
SAME_IDENTITY, OTHER_IDENTITY, FALSE_IDENTITY = 1e3, 1e-3, 0.1
# Half of the false plots stand still, to within this many m/s. The others have any speed that a target may.
STILL = 2.0

# Track management

# A track is confirmed above the first chance of existing. It is shown above the second, where that costs less
# under GOSPA than leaving it out.
CONFIRMED, SHOWN = 0.8, 0.5
# A confirmed track ends below the first chance, which three or four misses reach. Any other ends below the
# second, and no plot that is less likely to be new starts one.
LEAST_CONFIRMED, LEAST_TENTATIVE = 0.005, 3e-4
# Errors in cutoffs: above the first a track is likelier to count as false than as right, and is not shown. At
# the next a tentative track ends, and at the last a confirmed one.
WORST_SHOWN, WORST_TENTATIVE, WORST_CONFIRMED = 1.5, 2.0, 5.0
# A track has left the coverage when it is this many of its errors outside.
OUTSIDE = 3.0
# Without search, a track is lost below this chance of existing. Each failed look after so many halves the
# chance, whatever the filter says: a target that is missed so often has left its model, if not the sky.
LOST, LONG_RUN = 0.04, 3
# Before that, a miss leaves at least this share of the chance, since real targets stray further than a
# Gaussian.
LEAST_LEFT = 0.2
# The first guess at how long named targets stay, in seconds, and how many lost tracks that guess is worth.
STAY, STAY_WORTH = 600.0, 3.0
# A named track gets up to so many failed looks, while all of those take under this share of the beam. A
# fighter that turns hard is missed more often than models allow.
MOST_PATIENCE, SPARE_SHARE = 8, 0.08

# False plots

# The share of places that are dense, and their mean number of false plots in a cell and a look.
DENSE_SHARE, DENSE_RATE = 0.01, 0.1
# The first guess at the even level is worth so many looks. The level and the map each halve what they have
# counted when their looks reach these.
LEVEL_WORTH, LEVEL_LOOKS, MAP_LOOKS = 5.0, 2000.0, 400.0
# A dense place has cleared once it should have given this many plots, and has given none. By chance that
# happens once in a thousand plots.
CLEARED = 7.0
# A flood is so many plots in one beam and a tenth of the ranges, or so many in one beam, beyond this many
# times what the map expects. After so many seconds it is no passing thing, and the map learns it.
SHOWER_PLOTS, JAMMING_PLOTS, FLOOD_FACTOR, LONGEST_FLOOD = 12.0, 64.0, 4.0, 300.0

# New targets

# The first guess is worth so many targets, for where they appear and for how often.
PLACES_WORTH, RATE_WORTH = 5.0, 10.0
# The shares of the first guess that come in over the far edge, and over the sides of a sector.
AT_EDGE, AT_SIDES = 0.15, 0.25
# A lesson is spread half over each of these widths, as shares of the farthest range: an airport and a region.
LESSON_WIDTHS = (0.02, 0.1)
# A track teaches once it has so many plots and has moved half a cutoff, as a false one seldom does.
LASTING_PLOTS = 5
# What the place where a track ends teaches, beside the place where one begins.
OF_AN_END = 0.7
# A target is surely new once search has run for this many times the age of its direction. One that may have
# been there all along teaches this much.
SURELY_NEW, OF_AN_OLD_TARGET = 3.0, 0.5
# Stated heights leave this share of new targets to any elevation.
AT_ANY_HEIGHT = 0.002
# Targets also fly into a direction from beside it, so it never holds less than this share of a lifetime's.
LEAST_AGE = 0.005

# Prices and aims

# What a search look finds must still be confirmed by another, so it is worth this share of its price.
SEARCH_DISCOUNT = 0.65
# Steady watching removes a track's doubt about its class in about so many seconds.
TELLING_SECONDS = 20.0
# While an answer is still to come, its cells keep this share of their prices. It only breaks ties.
AWAITED = 1e-3
# A lost track's errors grow without end, so its price in km cycles is held below the first number, and it
# gets only spare looks. The bound grows by as much again in so many seconds, so that it is tried once more.
HIGHEST_WHEN_LOST, RETRY_SECONDS = 1.0, 600.0

# Alerts

# An alert is raised above the first chance, and stands while the track's being real and of its class has the
# second.
ALERTING, STILL_ALERTING = 0.5, 0.2
# A course for a zone must hold for the first number of seconds. An alert clears once it has had no cause for
# the second, and its target is clear of the edge, or else for the last.
ON_COURSE, CLEAR_SECONDS, LONGEST_LOITER = 1.0, 5.0, 60.0
# Clear of the edge is so many of the track's errors outside, and so many seconds of flight more.
CLEAR_ERRORS, CLEAR_FLIGHT = 3.0, 8.0
