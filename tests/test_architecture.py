import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_imports_run_one_way_as_the_manual_lists_them():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?`) \|", page.partition("## ")[0], re.MULTILINE)
    order = re.findall(r"`(\w+)`", " ".join(rows))
    for path in (ROOT / "fuelmap").rglob("*.py"):
        own = path.relative_to(ROOT / "fuelmap").parts[0].removesuffix(".py")
        if not own.startswith("__"):
            text = path.read_text(encoding="utf-8")
            imported = set(re.findall(r"^ *from fuelmap\.(\w+)", text, re.MULTILINE))
            assert imported <= set(order[: order.index(own) + 1]), path


def test_links_in_the_manual_lead_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
                assert anchor in anchors, (page, anchor)
