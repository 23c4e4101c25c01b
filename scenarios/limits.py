"""Sizes past which input is refused at once. Each is far above real use."""

MAX_YAML_BYTES = 5_000_000
MAX_YAML_DEPTH = 40
MAX_YAML_VALUES = 1_000_000  # counted after aliases are expanded
MAX_EXTENDS_DEPTH = 20
MAX_DAYS = 11_000
MAX_MACHINES = 200
MAX_SILOS = 200
MAX_HORIZON_H = 8784
MAX_MAGNITUDE = 1e12
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000  # of an xlsx file
MAX_ROWS = 1_500_000
MAX_COLUMNS = 2_000
MAX_RUNS = 1_000_000
MAX_OUTPUT_PER_KW = 1.5  # of PV; more means that it was not divided by its capacity
