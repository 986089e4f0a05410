"""Have we seen this before? Similar reports, likely duplicates and a component to suggest.

Nothing here is trained, so a report counts from the moment that it arrives.
"""
