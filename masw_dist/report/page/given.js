// Draws the page of a design that was given, and so has no controls.

const given = { row: data.designs[0], index: 0 };

byId("allocation").replaceChildren(...allocation(given.row));
byId("stress").replaceChildren(...stress(given));
byId("figures").replaceChildren(...figures(given.row));
byId("scenarios")?.replaceChildren(scenarios(given, data.target));
byId("curves")?.replaceChildren(...curves(given, data.target));
byId("information").replaceChildren(...information(given));
for (const part of document.querySelectorAll(".drawn")) part.hidden = false;
