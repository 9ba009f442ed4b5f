"""Backing up and restoring, which is also how an installation moves to the other database."""
