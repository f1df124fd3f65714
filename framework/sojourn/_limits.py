"""The sizes beyond which a model is refused, before anything is expanded."""

MAX_STATES = 1_000_000
MAX_TRANSITIONS = 10_000_000
MAX_LEVELS = 50
MAX_PERIODS = 1_000
MAX_NAME_LENGTH = 200
MAX_FILE_BYTES = 256 * 2**20
