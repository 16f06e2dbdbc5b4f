"""/docs in a real browser. The fixture fails a page that asks another host for anything."""

from playwright.sync_api import expect

from tests.service.calls import body


def _open_route(page, operation_id):
    route = page.locator(f"#operations-analyses-{operation_id}")
    route.locator(".opblock-summary-control").click()
    return route


def test_swagger_ui_lists_the_routes_and_its_requests_work_as_filled_in(open_page, server):
    spec = server.http.get("/openapi.json").json()
    page = open_page(server, "/docs")
    expect(page.locator(".opblock")).to_have_count(sum(map(len, spec["paths"].values())))

    route = _open_route(page, "create_analysis")
    route.get_by_placeholder("reference", exact=True).fill("from the viewer")
    route.get_by_role("button", name="Execute").click()
    expect(route.locator(".live-responses-table")).to_contain_text('"reference": "from the viewer"')

    route = _open_route(page, "upload_file")
    file = {"name": "ecg.json", "mimeType": "application/json", "buffer": body(reference="from a file")}
    route.locator("input[type=file]").set_input_files(file)
    with page.expect_response("**/v1/uploads") as answer:
        route.get_by_role("button", name="Execute").click()
    assert answer.value.json().get("reference") == "from a file", answer.value.text()
