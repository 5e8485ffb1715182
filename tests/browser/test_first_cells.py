"""A dropped sheet, whose first cells are shown and clicked."""

from playwright.sync_api import expect

from tests.browser import driver


def test_one_click_makes_a_column_of_years_a_label(browser, dashboard, tmp_path):
    rows = [
        f"<b>Shop {at // 2},{2022 + at % 2},"
        + ",".join(str((at * 7 % 11 + 2) * k) for k in (3, 8, 5))
        for at in range(12)
    ]
    (tmp_path / "sales.csv").write_text("\n".join(["Shop,Year,Tea,Milk,Rice", *rows]))
    with driver.visit(browser, dashboard, folded=True) as page:
        driver.tab(page, "matrix").click()
        panel = driver.PanelPage(page)
        expect(panel.caption).to_contain_text("dyes")
        panel.upload(tmp_path / "sales.csv")
        expect(panel.root).to_contain_text("Fitted as data: column 2")
        expect(panel.root.locator(".sl-cells")).to_contain_text("<b>Shop 0")
        page.get_by_role("button", name="Year: data").click()
        expect(panel.caption).to_contain_text("12 × 3")
        expect(page.get_by_role("button", name="Year: label")).to_be_focused()
        assert page.problems == []
