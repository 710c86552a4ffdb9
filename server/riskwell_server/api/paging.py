"""Pages of a list. Without a limit the list is whole, so that no script is cut short unawares."""

from collections.abc import Sequence
from typing import Annotated, TypeVar

from riskwell_server.api.routing import Query, ReplyHeaders

T = TypeVar("T")


class Page:
    def __init__(
        self,
        headers: ReplyHeaders,
        limit: Annotated[int | None, Query(ge=1, lt=2**31)] = None,
        offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    ) -> None:
        self._headers, self.limit, self.offset = headers, limit, offset

    def of(self, items: Sequence[T]) -> list[T]:
        return self.described(items[self.offset :][: self.limit], len(items))

    def described(self, page: Sequence[T], total: int) -> list[T]:
        """Sets `X-Total-Count`, and a `Link` to any next page."""
        self._headers["X-Total-Count"] = str(total)
        if (following := self.offset + len(page)) < total:
            self._headers["Link"] = f'<?limit={len(page)}&offset={following}>; rel="next"'
        return list(page)
