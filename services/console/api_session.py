"""Routes for signing in and out."""

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from services.console.guard import Gate, cookie_name
from services.console.sources import answer

router = APIRouter(tags=["session"])


class Login(BaseModel):
    user: str
    password: str


@router.get("/session", summary="The caller's role, and whether this console asks for a login")
async def session(request: Request) -> Response:
    return answer({"role": request.state.role, "login": request.app.state.gate.access.needs_login})


@router.post("/session", summary="Sign in as `viewer` or `operator`; programs can use HTTP Basic instead")
async def sign_in(login: Login, request: Request) -> Response:
    gate: Gate = request.app.state.gate
    role = gate.attempt(request, gate.access.check(login.user, login.password))
    if role is None:
        raise HTTPException(401, "wrong user or password")
    response = answer({"role": role, "login": True})
    secure = request.headers.get("origin", "").startswith("https:")
    token = gate.access.open_session(role)
    response.set_cookie(cookie_name(request), token, httponly=True, samesite="strict", secure=secure)
    return response


@router.delete("/session", summary="Sign out")
async def sign_out(request: Request) -> Response:
    gate: Gate = request.app.state.gate
    gate.access.close_session(request.cookies.get(cookie_name(request), ""))
    response = answer({"role": None, "login": gate.access.needs_login})
    response.delete_cookie(cookie_name(request))
    return response
