"""The largest input that is accepted. Each limit is far above real use and keeps a slip from eating the machine."""

MAX_FILE_BYTES = 1_000_000_000
MAX_INCLUDES = 200
MAX_PERIOD = 86_400
MAX_PERIODS = 1_000
MAX_FREQUENCY = 1_000
MAX_STOPS = 100_000
MAX_EDGES = 500_000
MAX_POOL_ROWS = 2_000_000
MAX_EVENTS = 5_000_000
MAX_TRIPS = 1_000_000
MAX_TIME = 10_000_000
MAX_NUMBER = 10**15
MAX_WEIGHT = 10**9
