"""The plant as SimPy processes. Agents act and record, and judge nothing.

Only the switchboard looks at prices, to follow the merit order.
"""
