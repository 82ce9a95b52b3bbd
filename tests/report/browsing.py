"""Reading and setting the page."""

_SET = """
for (const [id, value] of Object.entries(arguments[0])) {
  document.getElementById(id).value = value;
  for (const kind of ["input", "change"]) document.getElementById(id).dispatchEvent(new Event(kind, { bubbles: true }));
}
"""
_VIEW = """
const value = (id) => document.getElementById(id).value;
return {
  w: value("w"),
  criterion: value("criterion"),
  power: value("power"),
  design: document.getElementById("answer").dataset.design,
  size: document.getElementById("size").textContent,
  notes: [...document.querySelectorAll("#answer .note")].map((note) => note.textContent),
};
"""


def view(browser):
    """The controls' question, and the page's answer."""
    return browser.execute_script(_VIEW)


def ask(browser, **controls):
    return browser.execute_script(_SET + _VIEW, controls)


def text(browser, name):
    return browser.find_element("id", name).text
