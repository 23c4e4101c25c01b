"""The hourly MILP: it gives the commands, one window after the other."""
