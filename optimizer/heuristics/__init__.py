"""MIP starts: dynamic programs and a priority list. The formulation checks and prices what they find."""
