"""The failures that a user can mend."""


class InputError(ValueError):
    """A file, an option or a folder cannot be used. The message names the place and the cause."""
