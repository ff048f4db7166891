"""The one exception family. Every message names the cause and, where there is one, the remedy."""


class FieldinvError(Exception):
    """A failure that the user can act on; its text is fit to show as it is."""


class ArgumentError(FieldinvError, ValueError):
    """A script passed something that a public function or class cannot take."""


class PlanError(FieldinvError):
    """A plan is wrong, or does not suit the record."""


class MissingValues(PlanError):
    """A prediction was given no value for some of a plan's unknowns."""


class FormatError(FieldinvError):
    """A file cannot be read or written."""


class StoreError(FieldinvError):
    """The survey file cannot be opened or written."""


class AlreadyImported(StoreError):
    """A file is in the survey file already, as it read before it or its plan was changed."""


class InstrumentError(FieldinvError):
    """The equipment gave no record. Trying again may help."""


class AnalysisError(FieldinvError):
    """A record cannot support the analysis that was asked for."""


class Withheld(AnalysisError):
    """One quantity cannot be had from this record under this plan. The rest of the analysis goes on."""


class Cancelled(FieldinvError):
    """The user stopped a long piece of work."""
