"""What the console's maps are drawn from. Sources are read as a job reads them, under the guard."""

from fastapi import APIRouter

from scdf_api.maps import backdrop, result_routes, scene_routes
from scdf_api.problems import PROBLEM_RESPONSES

router = APIRouter(prefix="/map", tags=["Maps"], responses=PROBLEM_RESPONSES)
for routes in (backdrop, scene_routes, result_routes):
    router.include_router(routes.router)
