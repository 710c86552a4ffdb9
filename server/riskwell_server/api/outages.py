"""The alert of a night that cannot start for want of the database. No token can be checked then, so it is rare."""

from time import monotonic

from riskwell_server.settings import Settings
from riskwell_shared.errors import BusyError, UnavailableError

_QUIET_SECONDS = 6 * 3600


class Outages:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._quiet_until = settings, 0.0

    def is_due(self, method: str, path: str, error: Exception) -> bool:
        """If so, no other is due for some hours."""
        is_outage = isinstance(error, UnavailableError) and not isinstance(error, BusyError)
        if is_due := is_outage and (method, path) == ("POST", "/v1/daily") and monotonic() > self._quiet_until:
            self._quiet_until = monotonic() + _QUIET_SECONDS
        return is_due

    def alert(self, error: Exception) -> None:
        from riskwell_server.nightly.outbox import alert_unstored

        alert_unstored(self._settings, error)
