"""Signing in and out, and where to go next."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from app.api.dependencies import anonymous, failures_limited, sign_in
from app.errors import NotSignedInError, TriageError
from app.services.access import web_sessions
from app.services.projects import overview
from app.web import cookies
from app.web.forms import Form, checked_form, local_address
from app.web.rendering import html, secured
from app.web.visitors import Posted, SignedIn, project_url, signed_in

router = APIRouter()


async def _sign_in_form(request: Request) -> Form:
    return checked_form(request, await request.form(max_files=0))


@router.get("/")
def home(visitor: SignedIn) -> Response:
    names = overview.project_names(visitor.context)
    if not names:
        return visitor.page("new_project.html", is_first=True)
    last = visitor.request.cookies.get(cookies.PROJECT, "")
    return visitor.redirect(project_url(last if last in names else names[0]))


@router.get("/sign-in")
def sign_in_page(request: Request, back: str = "/") -> Response:
    try:
        return signed_in(request).redirect(local_address(back, "/"))
    except NotSignedInError:
        return _ask_for_token(request, back)


@router.post("/sign-in")
def sign_in_with_token(request: Request, form: Annotated[Form, Depends(_sign_in_form)]) -> Response:
    token, back = form.text("token"), form.back("/")
    try:
        context = sign_in(request, token)
    except NotSignedInError as error:
        return _ask_for_token(request, back, error)
    return _enter(request, web_sessions.start_session(context, token), back)


@router.get("/sign-in/{code}")
def sign_in_with_link(request: Request, code: str, back: str = "/") -> Response:
    try:
        with failures_limited(request):
            secret = web_sessions.start_session_by_link(anonymous(request), code)
    except NotSignedInError as error:
        try:
            # Whoever follows their link a second time is signed in already.
            return signed_in(request).redirect(local_address(back, "/"))
        except NotSignedInError:
            return _ask_for_token(request, back, error)
    return _enter(request, secret, local_address(back, "/"))


@router.post("/sign-out")
def sign_out(visitor: SignedIn, form: Posted) -> Response:
    web_sessions.end_session(visitor.context, visitor.secret)
    response = visitor.redirect("/sign-in")
    response.delete_cookie(cookies.SESSION)
    return response


def _ask_for_token(request: Request, back: str, failure: TriageError | None = None) -> Response:
    """The form needs a cookie to tie its token to. This one signs nobody in."""
    known = request.cookies.get(cookies.SESSION)
    secret = known or web_sessions.new_secret()
    response = html(
        "sign_in.html",
        401 if failure else 200,
        form_token=cookies.form_token(secret),
        back=local_address(back, "/"),
        failure=failure,
    )
    if not known:
        cookies.set_cookie(request, response, cookies.SESSION, secret)
    return response


def _enter(request: Request, secret: str, address: str) -> Response:
    response = secured(RedirectResponse(address, 303))
    cookies.set_cookie(request, response, cookies.SESSION, secret)
    return response
