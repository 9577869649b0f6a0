"""A page as headless Chromium sees it."""

import html
import json
import re
import shutil
import subprocess


def inspect_in_chromium(path, expression):
    """The value of a JavaScript expression, in which `page` is the document and `all` selects from it."""
    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome", "chromium-browser"])), None)
    assert browser, "this test needs Chromium"
    script = f"""const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
        document.body.textContent = JSON.stringify({expression})"""
    inspector = path.with_name("inspector.html")
    inspector.write_text(f'<!DOCTYPE html><body><iframe src="{path.name}" width="1000" onload="{script}"></iframe>')
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    arguments = [browser, *flags, *offline, f"--user-data-dir={path.parent}/profile", inspector.as_uri()]
    dom = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
