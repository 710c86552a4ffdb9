"""Makes the route of each declared question."""

from collections.abc import Callable
from functools import partial
from typing import Any

from riskwell.questions.declaration import Context, Question, table_of
from riskwell.questions.registry import questions
from riskwell_server.api import work
from riskwell_server.api.jobs import accepted
from riskwell_server.api.routing import ReplyHeaders, Router
from riskwell_server.api.schemas import job_result, reply
from riskwell_server.api.service import Desk
from riskwell_shared.wire import Job

router = Router("questions")


def _answering(name: str, question: Question[Any, Any]) -> Callable[..., Any]:
    def answer(service: Desk, request: Any) -> dict[str, Any]:
        return dict(question.answer(Context(service.published), request))

    def start(service: Desk, headers: ReplyHeaders, request: Any) -> Job:
        if book := getattr(request, "book", None):  # a wrong name is refused at once, and later changes do not count
            request = request.model_copy(update={"book": table_of(service.published, book, request)})
        service.published.check(question.check, request)
        return accepted(service.start(str(question.job), partial(work.answer, name, request, {})), headers)

    route: Callable[..., Any] = start if question.job else answer
    route.__annotations__["request"] = question.request
    return route


for _name, _question in questions().items():
    if _question.route:
        router.post(
            f"/{_question.route}",
            name=_name.replace("-", "_").replace(" ", "_"),
            description=_question.description,
            status_code=202 if _question.job else 200,
            openapi_extra=(job_result if _question.job else reply)(_question.result),
        )(_answering(_name, _question))
