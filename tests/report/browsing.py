"""Makes pages, and reads and uses them as a reader would."""

from click.testing import CliRunner

from lintegrate.cli import main
from lintegrate.report.parts.page import PAGE


def command(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def written(folder, page):
    (folder / PAGE).write_text(page.files()[PAGE], encoding="utf-8")
    return folder / PAGE


def rows(page, where):
    return page.eval_on_selector_all(
        f"{where} tbody tr", "rows => rows.map(row => [...row.cells].map(c => c.innerText))"
    )


def stop_centres(page):
    """Where each stop that the map shows stands in the window."""
    return dict(
        page.eval_on_selector_all(
            "#map circle",
            """circles => circles.map(circle => {
              const box = circle.getBoundingClientRect();
              return [circle.textContent, [box.x + box.width / 2, box.y + box.height / 2]];
            })""",
        )
    )


def type_stop(page, field, text):
    page.fill(f"#{field}", text)
    page.press(f"#{field}", "Enter")
