"""Routes for simulated values and draws, and for the checks of them."""

from typing import Any

from riskwell.questions.granger import Granger
from riskwell.questions.model import SimulationModel
from riskwell_server.api.formats import ARROW_OR_JSON, Accept, FactorsJson, ValuesJson, encoded
from riskwell_server.api.routing import Encoded, Router
from riskwell_server.api.schemas import reply
from riskwell_server.api.service import Desk
from riskwell_shared.questions import LeadTest
from riskwell_shared.simulation.wire import FactorsRequest, ValuesRequest
from riskwell_shared.simulation_settings import Simulation

router = Router("simulation")


@router.post("/runs/{run}/simulation/values", responses=ARROW_OR_JSON, openapi_extra=reply(ValuesJson))
def simulated_values(service: Desk, run: int, request: ValuesRequest, accept: Accept = "") -> Encoded:
    """Each instrument's table, or its variation in each trial."""
    return encoded(service.published.simulated_values(service.published.kept_run(run), request), accept)


@router.post("/runs/{run}/simulation/factors", responses=ARROW_OR_JSON, openapi_extra=reply(FactorsJson))
def simulated_factors(service: Desk, run: int, request: FactorsRequest, accept: Accept = "") -> Encoded:
    """The correlations or the draws of some factors, and how exchange rates follow from them."""
    return encoded(service.published.simulated_factors(service.published.kept_run(run), request), accept)


@router.post("/runs/{run}/simulation/model", openapi_extra=reply(SimulationModel))
def model(service: Desk, run: int, simulation: Simulation) -> dict[str, Any]:
    """Volatilities, principal components and the stratified correlation matrix."""
    return dict(service.published.simulation_model(service.published.kept_run(run), simulation))


@router.post("/runs/{run}/granger", openapi_extra=reply(Granger))
def lead_test(service: Desk, run: int, test: LeadTest) -> dict[str, Any]:
    """Whether either of two series leads the other."""
    return dict(service.published.lead_test(service.published.kept_run(run), test))
