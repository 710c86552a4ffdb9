"""The role that a route needs, and whether it is audited."""

from typing import NamedTuple

from riskwell_server.api.service import Caller
from riskwell_shared.access import Role
from riskwell_shared.errors import AccessError


class Need(NamedTuple):
    role: Role
    is_audited: bool

    @property
    def is_change(self) -> bool:
        """A reader changes only a job, which lies in whatever database answered the question."""
        return self.is_audited and self.role != "reader"

    def check(self, caller: Caller) -> None:
        if not caller.is_at_least(self.role):
            raise AccessError(f"This needs the role {self.role}, and the token has the role {caller.role}.")


ANALYSTS_CHANGE, ADMINS_CHANGE, READERS_CHANGE = Need("analyst", True), Need("admin", True), Need("reader", True)
ADMINS_READ = Need("admin", False)
READERS_READ = Need("reader", False)
"""Of a route that names no other. It changes nothing that readers can see."""
