"""A plain reader of the bsar format, written from the pages in spec/ alone.

It favours being easy to compare with those pages over speed, and holds a whole archive in memory.
"""
