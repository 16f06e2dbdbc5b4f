"""Signing in on the page, in a real browser and through a real provider."""

import pytest
from playwright.sync_api import expect

from tests.reports.browsing import pick
from tests.reports.conftest import TIMEOUT_MS
from tests.service.openid import AUDIENCE, Providers

KEY = "clinic-key-0123456789"


@pytest.fixture(scope="module")
def issuers(tmp_path_factory):
    providers = Providers(tmp_path_factory.mktemp("openid"))
    try:
        yield [providers.ready().issuer() for _ in range(2)]
    finally:
        providers.stop()


@pytest.fixture(scope="module")
def server(serve, issuers):
    staff, plain = issuers
    for_the_api = {"client_id": "page", "label": "Staff", "parameters": {"resource": AUDIENCE}}
    entries = [
        staff.setting(sign_in=for_the_api),
        plain.setting(audience="page", sign_in={"client_id": "page", "label": "ID token"}),
        plain.setting(sign_in={"client_id": "page", "label": "Opaque"}),
    ]
    server = serve(token_issuers=entries, api_keys={"clinic": KEY})
    for issuer in issuers:
        issuer.publish(issuer.key, redirects=[f"{server.url}/sign-in"])
    return server


@pytest.fixture
def page(browser, server):
    context = browser.new_context()
    context.set_default_timeout(TIMEOUT_MS)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
    page.goto(server.url)
    yield page
    context.close()
    assert faults == []


def sign_in(page, user, label="Staff", button="Continue"):
    page.get_by_role("button", name=f"Sign in with {label}").click()
    page.fill("[name=user]", user)
    page.get_by_role("button", name=button).click()


def test_a_user_signs_in_sees_their_own_and_signs_out(page, server, issuers):
    pick(page, "af")
    expect(page.locator("#problem")).to_contain_text("Sign in")
    with page.expect_request(f"{issuers[0].url}/auth?*") as asked:
        sign_in(page, "<b>ann</b>")
    assert "code_challenge_method=S256" in asked.value.url
    expect(page.locator("#account bdi")).to_have_text("Name of <b>ann</b>")
    assert page.url == f"{server.url}/"
    pick(page, "af")
    expect(page.locator("#result")).to_be_visible()
    link = page.url
    events = server.client(KEY).get(f"/v1/analyses/{link.split('#')[1]}/audit").json()["events"]
    assert {(event["actor"], event["issuer"]) for event in events} == {("<b>ann</b>", issuers[0].url)}
    page.reload()
    expect(page.locator("#result")).to_be_visible()

    with page.expect_navigation(wait_until="load", url=f"{server.url}/"):
        page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#result")).to_be_hidden()
    assert page.evaluate("sessionStorage.length") == 0
    page.goto(link)
    sign_in(page, "bob")
    expect(page.locator("#problem")).to_contain_text("no such analysis")
    assert page.url == link


def test_a_token_that_has_ended_asks_for_a_new_sign_in_which_returns_to_the_analysis(page, issuers):
    sign_in(page, "dr-who")
    expect(page.locator("#account bdi")).to_be_visible()
    pick(page, "normal")
    expect(page.locator("#result")).to_be_visible()
    expired = {"token": issuers[0].signed(sub="dr-who", exp=1), "name": "Who"}
    page.evaluate("(session) => sessionStorage.setItem('leadone.session', JSON.stringify(session))", expired)
    page.reload()
    expect(page.locator("#problem")).to_contain_text("expired")
    page.get_by_role("button", name="Sign in with Staff").click()  # The provider still knows her.
    expect(page.locator("#result")).to_be_visible()


def test_the_id_token_serves_where_it_is_the_one_for_the_audience(page):
    sign_in(page, "ann", "ID token")
    expect(page.locator("#account bdi")).to_be_visible()
    pick(page, "normal")
    expect(page.locator("#result")).to_be_visible()


def test_a_failed_sign_in_says_why(page, server):
    sign_in(page, "ann", button="Refuse")
    expect(page.locator("#problem")).to_contain_text("The provider refused: <b>Not today</b>")
    page.get_by_role("link", name="Back to the page").click()
    sign_in(page, "ann", "Opaque")
    expect(page.locator("#problem")).to_contain_text(f"no JWT for the audience {AUDIENCE}")

    for answer, cause in (
        ("state=other", "not started in this tab"),
        ("state={}&iss=other", "Another provider"),
    ):
        page.goto(f"{server.url}/static/icon.svg")
        with page.expect_request("**/auth?*") as asked:
            page.goto(f"{server.url}/sign-in", wait_until="commit")
        expect(page.locator("[name=user]")).to_be_visible()
        state = asked.value.url.split("state=")[1].split("&")[0]
        page.goto(f"{server.url}/sign-in?code=planted&{answer.format(state)}")
        expect(page.locator("#problem")).to_contain_text(cause)
        assert page.evaluate("sessionStorage.length") == 0 and "planted" not in page.url
