"""Shortcuts for driving the app's page."""

FIRST_ANSWERS = {0: "Food", 1: "Food", 60: "Boats", 61: "Boats", 120: "Tunes", 121: "Tunes"}


def settle(page):
    busy = "document.querySelector('.screen:not([hidden]):is([aria-busy=true], :has(> .loading)), dialog[open]')"
    page.wait_for_function(f"() => server && !activity && !server.isLearning && !{busy}")
    return page


def go(page, screen):
    page.press(f"nav a[href='#{screen}']", "Enter")
    return settle(page)


def asked(page, asker="teacher"):
    page.wait_for_function(f"() => {asker}.current && !{asker}.isSaving")
    return page.evaluate(f"{asker}.current.id")


def answer(page, *keys, asker="teacher"):
    """By the keyboard alone. A key in angle brackets is pressed, and the rest is typed. It gives the row's id."""
    row = asked(page, asker)
    for key in keys:
        page.keyboard.press(key[1:-1]) if key.startswith("<") else page.keyboard.type(key)
    page.wait_for_function(f"(row) => {asker}.current?.id !== row", arg=row)
    return row


def name_of_row(app, row):
    return app.names()[app.clusters()[row]]
