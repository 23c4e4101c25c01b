"""The monthly plan: a schedule to the end of the month, and the choice of its peak."""
