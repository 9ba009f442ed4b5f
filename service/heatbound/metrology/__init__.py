"""The equations of the standards, as pure functions of arrays."""
