"""The components of a tariff. Each says what it keeps a total of, and what that adds to the bill."""
