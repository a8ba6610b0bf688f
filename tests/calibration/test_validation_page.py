import re

import validate


def test_one_section_is_replaced_and_the_rest_is_kept():
    page = "# Head\n\n<!-- a -->\n## A\nold\n\n<!-- z -->\n## Z\n"
    assert validate.with_section(page, "a", "\n## A\nnew\n") == page.replace("old", "new")
    added = validate.with_section(page, "m", "## M")
    assert added == page.replace("<!-- z -->", "<!-- m -->\n## M\n\n<!-- z -->")


def test_every_section_on_the_page_has_its_module():
    marks = re.findall(r"^<!-- (\w+) -->$", validate.PAGE.read_text("utf-8"), re.MULTILINE)
    assert marks
    assert set(marks) <= set(validate.section_names())
