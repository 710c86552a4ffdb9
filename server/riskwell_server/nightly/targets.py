"""Where alerts go. The URLs come from the server's settings, and nothing of them leaves this module."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import scrypt
from typing import get_args
from urllib.parse import unquote

from pydantic import SecretStr

from riskwell_server.settings import Settings
from riskwell_server.store.alerts import EVERYONE, Kind
from riskwell_shared.errors import counted

_MOST_OF_A_KIND = 25
_NEXT_URL = re.compile(r"\s+|,(?=\s|[\w.-]+=\w+://|\w+://)")
"""A comma may also part the recipients within one."""


@dataclass(frozen=True)
class Target:
    url: str = field(repr=False)
    name: str = field(compare=False)
    """For messages."""

    @cached_property
    def id(self) -> str:
        """A slow hash, as the URL may hold a weak password."""
        return scrypt(self.url.encode(), salt=b"riskwell alert target", n=2**13, r=8, p=1, dklen=12).hex()

    def send(self, told: Sequence[tuple[str, str]]) -> bool:
        """One message for all these kinds and texts. Whether the target took it."""
        import apprise  # it is slow to load

        (log := logging.getLogger("apprise")).propagate = False  # its lines can quote a URL
        log.handlers = [logging.NullHandler()]
        title, body = _message(told)
        try:
            sender = apprise.Apprise(self.url)
            return bool(sender.notify(body, title, apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT))
        except Exception:  # and so can its errors
            return False


def _message(told: Sequence[tuple[str, str]]) -> tuple[str, str]:
    kinds: dict[str, list[str]] = {kind: [] for kind in get_args(Kind)}
    for kind, text in told:
        kinds.setdefault(kind, []).append(text)
    lines = []
    for kind, texts in kinds.items():
        lines += texts[:_MOST_OF_A_KIND]
        if (rest := len(texts) - _MOST_OF_A_KIND) > 0:
            lines.append(f"And {counted(rest, f'more {kind} alert')}. See: riskwell list alerts")
    counts = (f"{kind.replace('-', ' ')} ({len(texts):,})" for kind, texts in kinds.items() if texts)
    return f"Riskwell: {', '.join(counts)}", "\n".join(lines)


def targets_of(settings: Settings) -> dict[str, list[Target]]:
    """By team. An entry that names no team can take nothing, and shows as one that fails."""

    def entries(setting: SecretStr) -> list[tuple[int, str]]:
        return list(enumerate(filter(None, _NEXT_URL.split(setting.get_secret_value())), 1))

    found: dict[str, list[Target]] = {}
    for number, entry in entries(settings.team_alert_urls):
        team, url = match.groups() if (match := re.fullmatch(r"([^:=]+)=(.*)", entry)) else (EVERYONE, "")
        found.setdefault(unquote(team), []).append(Target(url, f"entry {number} of RISKWELL_TEAM_ALERT_URLS"))
    own = [Target(url, f"entry {at} of RISKWELL_ALERT_URLS") for at, url in entries(settings.alert_urls)]
    every = list(dict.fromkeys([*own, *(target for some in found.values() for target in some)]))
    found = {settings.team: own} | found | {EVERYONE: every}
    return {team: list(dict.fromkeys(some)) for team, some in found.items() if some}
