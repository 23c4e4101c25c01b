"""The weekly MILP: the dates of stops, and the stock that each month leaves to the next."""
