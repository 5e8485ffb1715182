from playwright.sync_api import expect

from tests.browser import driver


def test_the_outlier_is_dragged_and_the_bound_is_stepped(browser, tmp_path):
    cells = "import lab.course", "lab.course.influence()", "lab.course.bound()"
    driver.write_notebook(tmp_path / "small.ipynb", *cells)
    command = [*driver.VOILA, "small.ipynb"]
    with driver.server(command, tmp_path) as (url, _), driver.visit(browser, url, 1000) as page:
        influence, bound = (driver.PanelPage(page, index).state() for index in range(2))
        box = influence.plot("Cost").locator(".sl-area").bounding_box()

        def move(x):
            page.mouse.move(box["x"] + box["width"] * (x + 6) / 22, box["y"] + 50, steps=5)

        mean = influence.root.locator(".sl-scores b").nth(1)
        move(8)
        page.mouse.down()
        move(14)
        expect(mean).to_have_text("2.00")  # before the button is let go
        move(-9)
        page.mouse.up()
        expect(mean).to_have_text("−0.71")
        influence.slider("Outlier").press("ArrowRight")
        expect(mean).to_have_text("−0.68")

        promised = bound.score(2)
        with bound.changing():
            bound.click("Next step")
        assert bound.score() == promised
        for figure in (influence, bound):
            assert figure.root.bounding_box()["height"] < 370
            expect(figure.root.get_by_role("button", name="Pin")).to_have_count(0)
        page.screenshot(path=tmp_path / "figures.png")
        assert page.problems == []
