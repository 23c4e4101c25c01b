"""One MILP of the plant, in blocks. The monthly plan, the hourly windows and the lower bound all solve it."""
