"""What a call raises. A failed instance raises nothing: it has its status."""


class Error(Exception):
    """A call into Salvo failed."""


class InputError(Error, ValueError):
    """A file, a name, a value or an option is wrong."""


class RunError(Error, RuntimeError):
    """A device, the disk, memory or the compiler failed."""


class StudyWarning(UserWarning):
    """What the command line prints as a warning."""
