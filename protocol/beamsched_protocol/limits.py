"""The sizes beyond which input is refused."""

MAX_STATES = 256
MAX_MODES = 12
MAX_RANGE_KM = 1e6
MAX_SPEED = 1e5
MAX_TARGETS = 100_000
MAX_PLOTS = 1024
MAX_SENSORS = 64
# In seconds.
LONGEST_STEP = 3600.0
MAX_ID_BYTES = 128
MAX_MESSAGE_BYTES = 8 * 2**20
# Far below the largest float, so that no sum or product of accepted numbers overflows.
MAX_MAGNITUDE = 1e100
# Whole numbers up to here survive a sender that has only doubles.
MAX_COUNT = 2**53
MAX_CLASSES = 8
MAX_DWELLS = 4
MAX_ZONES = 64
# Over all the rings of one zone.
MAX_CORNERS = 2048
