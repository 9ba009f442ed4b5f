"""What people find and put right in stored data. Each correction is a batch, and can be retracted.

A function that corrects returns its outcome, and the circuits whose hours are stale because of it.
"""
