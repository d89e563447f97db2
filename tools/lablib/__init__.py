"""What lies behind tools/lab."""


class LabError(Exception):
    """A failure whose message is all that the user needs."""
